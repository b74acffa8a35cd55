import { setTimeout } from 'node:timers/promises';
import t from 'tap';
import { Health } from '../../../src/store/mirror/health.js';

const log = { info() {}, warn() {} };
const stall = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

t.test('a stall of our own, as at start-up, is not blamed on the store', async (t) => {
  const health = new Health({ description: 'the store', slowMs: 700 }, log);
  const readInSteps = async () => {
    await setTimeout(1);
    stall(900);
    for (let step = 0; step < 3; step++) await setTimeout(1);
    return 'read';
  };
  t.equal(await health.unlessSlow(health.timed(readInSteps())), 'read');
  t.equal(health.fault, undefined);
});

t.test('a store that does not answer is blamed', async (t) => {
  const health = new Health({ description: 'the store', slowMs: 700 }, log);
  await t.rejects(health.unlessSlow(health.timed(new Promise(() => {}))), { fault: 'timeout' });
  t.equal(health.bypassed, true);
});
