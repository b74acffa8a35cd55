import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import t from 'tap';
import { Coalescer } from '../../../src/base/async/coalescer.js';
import { eachConcurrently } from '../../../src/base/async/pool.js';
import { sortInSlices } from '../../../src/base/async/slices.js';

t.test('a sort in slices gives what one stable sort gives', async (t) => {
  const items = [...fc.sample(fc.string({ maxLength: 2 }), { seed: 9, numRuns: 9000 }).entries()];
  const expected = items.toSorted(([, one], [, other]) => Number(one > other) - Number(one < other));
  t.equal(String(await sortInSlices(items, ([, key]) => key)), String(expected));
});

t.test('callers that arrive during a run share the next one, even when the first fails', async (t) => {
  let runs = 0;
  const relay = new Coalescer(async () => {
    const run = ++runs;
    await setImmediate();
    if (run === 1) throw new Error('first');
    return run;
  });
  const results = await Promise.allSettled([relay.run(), relay.run(), relay.run()]);
  t.same(
    results.map((result) => result.value ?? result.reason.message),
    ['first', 2, 2],
  );
  t.equal(await relay.run(), 3);
});

t.test('after a failure a pool starts no more tasks, and waits for those under way', async (t) => {
  const ended = [];
  const task = async (n) => {
    if (n === 1) throw new Error('failed');
    await setImmediate();
    ended.push(n);
  };
  await t.rejects(eachConcurrently([0, 1, 2, 3], 2, task), /failed/);
  t.same(ended, [0]);
});
