import { spawnSync } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { memoryTarget } from '../memory.js';
import { fleetOf, MARKER, syncTo } from './paused.js';

/** Syncs, while someone else writes `key` just after the pause has begun. */
async function disturbed(key) {
  const store = memoryTarget({}, 'dir');
  await syncTo(store.connect(), fleetOf('old'));
  let isDue = true;
  const target = store.connect(() => {
    if (!isDue || !store.keys.has(MARKER)) return;
    isDue = false;
    store.set(key, 'classes: [theirs]');
  });
  return { store, ...(await syncTo(target, fleetOf('new'))) };
}

t.test('a pause in which nothing was changed ends by itself when someone else writes first', async (t) => {
  const { store, status, stderr } = await disturbed('group/a');
  t.equal(status, 2);
  t.notMatch(stderr, /every lookup fails/);
  t.strictSame(store.documents(), { ...fleetOf('old'), 'group/a': 'classes: [theirs]' });
});

t.test('a half-written store stays paused, and each run names a way out that works', async (t) => {
  const { store, stderr } = await disturbed('host/web1');
  t.match(stderr, /every lookup fails.*add --force/);
  const again = await syncTo(store.connect(), fleetOf('new'));
  t.match(again, { status: 2, stderr: /every lookup fails.*this run is refused/ });
  t.notMatch(again.stderr, /takes its place/);
  t.ok(store.keys.has(MARKER));
  const kept = { ...fleetOf('new'), 'host/web1': 'classes: [theirs]' };
  t.equal((await syncTo(store.connect(), kept)).status, 0);
  t.strictSame(store.documents(), kept);
});

t.test('a pause is finished after a hang-up, though nothing can be written to the terminal', async (t) => {
  const dead = openSync('/dev/full', 'w');
  t.teardown(() => closeSync(dead));
  const script = fileURLToPath(new URL('hang-up.ts', import.meta.url));
  const { status, stdout } = spawnSync(process.execPath, ['--import=tsx', script], { stdio: ['ignore', 'pipe', dead] });
  t.strictSame([status, String(stdout)], [0, JSON.stringify(fleetOf('new'))]);
});
