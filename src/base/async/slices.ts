import { setImmediate, setTimeout } from 'node:timers/promises';

/** How long a loop runs at a time, and how long it then sleeps if there is other work. */
export interface Pace {
  readonly sliceMs: number;
  readonly restMs: number;
}

const STEADY: Pace = { sliceMs: 1, restMs: 0 };
/** For work that takes seconds. A lookup takes several turns of the event loop, and a sleep lets it have them all. */
export const GENTLE: Pace = { sliceMs: 0.5, restMs: 1 };
const MAX_RESTS = 2;
const MAX_EXTRA_REST_MS = 10;
/** A turn of the event loop that takes longer than this has done other work. */
const BUSY_MS = 0.1;
/** So many are sorted in about one slice. */
const SORTED_AT_ONCE = 1000;

/** Visits every item, letting other work run every millisecond, so that long loops stall no lookup. */
export async function eachInSlices<T>(items: Iterable<T>, visit: (item: T) => void, pace = STEADY): Promise<void> {
  let sliceEnd = performance.now() + pace.sliceMs;
  for (const item of items) {
    visit(item);
    const overrunMs = performance.now() - sliceEnd;
    if (overrunMs < 0) continue;
    // A slice overruns when the collector or other programs want the CPU, and then lookups are late too.
    await (pace.restMs > 0 ? giveWay(pace.restMs + Math.min(2 * overrunMs, MAX_EXTRA_REST_MS)) : setImmediate());
    sliceEnd = performance.now() + pace.sliceMs;
  }
}

/** Gives each piece of some work that takes seconds, with a rest between them while there is other work. */
export async function* gently<T>(pieces: Iterable<T>): AsyncGenerator<T> {
  for (const piece of pieces) {
    yield piece;
    await giveWay(GENTLE.restMs);
  }
}

/** Lets other work run, and then sleeps for as long as that keeps coming, up to a limit. */
async function giveWay(restMs: number): Promise<void> {
  for (let rests = 0; rests <= MAX_RESTS; rests++) {
    const { active } = performance.eventLoopUtilization();
    await (rests === 0 ? setImmediate() : setTimeout(Math.floor(restMs)));
    if (performance.eventLoopUtilization().active - active < BUSY_MS) return;
  }
}

/** A stable sort by a text key, in slices. */
export async function sortInSlices<T>(items: readonly T[], keyOf: (item: T) => string): Promise<T[]> {
  if (items.length <= SORTED_AT_ONCE) {
    await setImmediate();
    return items.toSorted((one, other) => Number(keyOf(one) > keyOf(other)) - Number(keyOf(one) < keyOf(other)));
  }
  const left = await sortInSlices(items.slice(0, items.length >> 1), keyOf);
  const right = await sortInSlices(items.slice(items.length >> 1), keyOf);
  const merged: T[] = [];
  let next = 0;
  await eachInSlices(left, (item) => {
    while (next < right.length && keyOf(right[next] as T) < keyOf(item)) merged.push(right[next++] as T);
    merged.push(item);
  });
  return merged.concat(right.slice(next));
}
