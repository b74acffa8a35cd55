import { setTimeout } from 'node:timers/promises';

/** Sleeps, and returns early once the signal aborts. */
export function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return setTimeout(Math.max(0, ms), undefined, { signal }).catch(() => undefined);
}

/** A wait that doubles with each failure up to `mostMs`, with jitter so that services do not retry in step. */
export function backOffMs(failures: number, mostMs: number): number {
  return Math.min(mostMs, 100 * 2 ** failures) * (0.5 + Math.random() / 2);
}
