import { pause } from '../../base/async/pause.js';
import { Failure } from '../../base/failure.js';
import { ApiClient } from '../client/api-client.js';
import type { ShimSettings } from './settings.js';

const FIRST_TIMEOUT_MS = 2000;
const FIRST_PAUSE_MS = 50;
const LONGEST_PAUSE_MS = 500;

export interface Attempt {
  readonly client: ApiClient;
  /** Whether this is the first --url, which is taken for the puppetserver's own service. */
  readonly isFirst: boolean;
  /** How long this service may take while leaving time for the others. */
  readonly timeoutMs: number;
  /** The time left of --timeout. */
  leftMs(): number;
}

/**
 * Tries the services in order, again and again, until `attempt` returns a result or throws. If it returns a Failure, the
 * next service is tried. One that denied access is not asked again. The last Failure is thrown when the time is up.
 */
export async function withFailover<T>(
  settings: ShimSettings,
  attempt: (attempt: Attempt) => Promise<T | Failure>,
): Promise<T> {
  const clients = new Set(settings.url.map((url) => new ApiClient({ ...settings, url })));
  const [first] = clients;
  const deadline = performance.now() + settings.timeout;
  const leftMs = (): number => Math.max(1, deadline - performance.now());
  // Timers may fire a little early.
  const timeIsUp = (): boolean => leftMs() < 10;
  const shareMs = settings.timeout / clients.size;
  let reason: Failure | undefined;

  for (let round = 0; ; round++) {
    for (const client of clients) {
      if (round > 0 && timeIsUp()) break;
      const timeoutMs = clients.size === 1 ? leftMs() : Math.min(FIRST_TIMEOUT_MS * 2 ** round, shareMs, leftMs());
      const result = await attempt({ client, isFirst: client === first, timeoutMs, leftMs });
      if (!(result instanceof Failure)) return result;
      if (result.kind === 'unauthenticated' || result.kind === 'forbidden') clients.delete(client);
      // A retry that the deadline cut short says less than the failure before it.
      if (round === 0 || !timeIsUp()) reason = result;
    }
    const pauseMs = Math.min(FIRST_PAUSE_MS * 2 ** round, LONGEST_PAUSE_MS);
    if (clients.size === 0 || leftMs() <= pauseMs) throw reason;
    await pause(pauseMs);
  }
}

/** For `catch`: returns a thrown Failure, so that the next service is tried. */
export function tryNext(error: unknown): Failure {
  if (error instanceof Failure) return error;
  throw error;
}
