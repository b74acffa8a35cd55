import assert from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import t from 'tap';
import { FolderMirror } from '../../../src/store/mirror/folder-mirror.js';
import { ModelStore } from './model-store.js';

const NAMES = ['a', 'a1', 'a2', 'b1'];
const WEIGHTS = { write: 4, delete: 2, read: 4, reload: 2, deny: 1, allow: 1, lose: 1, step: 25 };
const verb = fc.constantFrom(...Object.entries(WEIGHTS).flatMap(([word, weight]) => Array(weight).fill(word)));
const script = fc.array(fc.tuple(fc.noBias(verb), fc.constantFrom(...NAMES), fc.nat(20)), {
  minLength: 60,
  maxLength: 150,
});

async function play(actions, chunkNames) {
  const store = new ModelStore();
  const mirror = new FolderMirror(store, 'host', chunkNames);
  const faults = [];
  const latest = (name) => (store.history.get(name)?.length ?? 1) - 1;
  // The earliest point in each name's history that the cache may still show.
  const floor = new Map(NAMES.map((name) => [name, 0]));
  const check = (name, atLeast = 0) => {
    const shown = mirror.cache.get(name)?.version;
    const history = store.history.get(name) ?? [undefined];
    const position = history.indexOf(shown, Math.max(atLeast, floor.get(name)));
    if (position < 0) faults.push(`${name} shows ${shown}, which is older than it must be in [${history}]`);
    else floor.set(name, position);
  };
  mirror.cache.onChange((name) => check(name));
  const ignore = () => {};

  for (const [action, name, pick] of actions) {
    const before = new Map(NAMES.map((one) => [one, latest(one)]));
    if (action === 'write' || action === 'delete') store.write(name, action === 'write');
    else if (action === 'deny') store.denied.add(name);
    else if (action === 'allow') store.denied.clear();
    else if (action === 'read') mirror.read(name).then(() => check(name, before.get(name)), ignore);
    else if (action === 'reload') {
      // A name that is denied before it was ever seen is hidden from the mirror as from any client.
      const hidden = (one) => actions.some(([other, target]) => other === 'deny' && target === one);
      const checkAll = () => NAMES.filter((one) => !hidden(one)).map((one) => check(one, before.get(one)));
      mirror.reload().then(checkAll, ignore);
    } else store.steps.splice(pick % store.steps.length, 1)[0]?.(action === 'lose');
    await setImmediate();
  }

  store.denied.clear();
  let done = false;
  const last = mirror
    .reload()
    .catch(ignore)
    .then(() => mirror.reload())
    .finally(() => {
      done = true;
    });
  for (; !done; await setImmediate()) store.steps.shift()?.();
  await last;
  assert.deepEqual(faults, []);
  for (const name of NAMES) assert.equal(mirror.cache.get(name)?.version, store.versionOf(name));
}

t.test('under any interleaving the mirror only moves forward, drops nothing that exists, and converges', async (t) => {
  const property = fc.asyncProperty(script, fc.constantFrom(1, 2, 1000), play);
  await t.resolves(fc.assert(property, { seed: 4, numRuns: 1500 }));
});

t.test('new bytes under an old index replace the held document', async (t) => {
  const entry = { name: 'a', version: '7', bytes: Buffer.from('before the restore') };
  const mirror = new FolderMirror({ get: async () => entry }, 'host');
  const before = await mirror.read('a');
  t.equal(await mirror.read('a'), before, 'an unchanged document keeps its identity');
  entry.bytes = Buffer.from('after the restore');
  t.equal(String((await mirror.read('a')).bytes), 'after the restore');
});
