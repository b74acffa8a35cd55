import { setImmediate } from 'node:timers/promises';

const SLICE_MS = 2;

/** Visits every item, letting other work run every couple of milliseconds, so that long loops stall no lookup. */
export async function eachInSlices<T>(items: Iterable<T>, visit: (item: T) => void): Promise<void> {
  let sliceEnd = performance.now() + SLICE_MS;
  for (const item of items) {
    visit(item);
    if (performance.now() < sliceEnd) continue;
    await setImmediate();
    sliceEnd = performance.now() + SLICE_MS;
  }
}
