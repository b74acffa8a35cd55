import pMap from 'p-map';

/** Runs a task for each item, `width` at a time. After a failure no more start, and it is thrown once the rest end. */
export async function eachConcurrently<T>(
  items: Iterable<T>,
  width: number,
  task: (item: T) => Promise<unknown>,
): Promise<void> {
  // p-map would reject at the first failure while other tasks still run, so a failure ends its input instead.
  const failures: unknown[] = [];
  function* untilFailure(): Generator<T> {
    for (const item of items) {
      if (failures.length > 0) return;
      yield item;
    }
  }
  const run = async (item: T): Promise<void> => {
    if (failures.length === 0) await task(item).catch((error: unknown) => failures.push(error));
  };
  await pMap(untilFailure(), run, { concurrency: width });
  if (failures.length > 0) throw failures[0];
}
