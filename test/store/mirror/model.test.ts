import assert from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import t from 'tap';
import { HostMirror } from '../../../src/store/mirror/host-mirror.js';
import { LossGuard } from '../../../src/store/mirror/loss-guard.js';
import { Mirror } from '../../../src/store/mirror/mirror.js';
import { StoreError } from '../../../src/store/store.js';
import { ModelStore } from './model-store.js';

const NAMES = ['a', 'a1', 'a2', 'b1'];
const ignore = () => {};
const untimed = (request) => request;

function scriptOf(weights, minLength, maxLength) {
  const verb = fc.constantFrom(...Object.entries(weights).flatMap(([word, weight]) => Array(weight).fill(word)));
  return fc.array(fc.tuple(fc.noBias(verb), fc.constantFrom(...NAMES), fc.nat(20)), {
    minLength,
    maxLength,
    size: 'max',
  });
}

/** Serves and delivers every call in order until the work ends. */
async function finish(store, work) {
  let done = false;
  const ended = work.finally(() => {
    done = true;
  });
  for (; !done; await setImmediate()) store.steps.shift()?.();
  return ended;
}

async function playHosts(actions, chunkNames) {
  const store = new ModelStore();
  const mirror = new HostMirror(store, untimed, new LossGuard(), chunkNames);
  const faults = [];
  // The earliest point in the store's history that the cache may still show, for each name.
  const floor = new Map(NAMES.map((name) => [name, 0]));
  const check = (name, atLeast = 0) => {
    const shown = mirror.cache.get(name)?.version;
    const history = store.historyOf(`host/${name}`);
    const position = history.indexOf(shown, Math.max(atLeast, floor.get(name)));
    if (position < 0) faults.push(`${name} shows ${shown}, which is older than it must be in [${history}]`);
    else floor.set(name, position);
  };
  mirror.cache.onChange((name) => check(name));

  for (const [action, name, pick] of actions) {
    const before = store.states.length - 1;
    if (action === 'write' || action === 'delete') store.write(`host/${name}`, action === 'write');
    else if (action === 'deny') store.denied.add(`host/${name}`);
    else if (action === 'allow') store.denied.clear();
    else if (action === 'read') mirror.read(name).then(() => check(name, before), ignore);
    else if (action === 'reload') {
      // A name that is denied before it was ever seen is hidden from the mirror as from any client.
      const hidden = (one) => actions.some(([other, target]) => other === 'deny' && target === one);
      const checkAll = () => NAMES.filter((one) => !hidden(one)).map((one) => check(one, before));
      mirror.catchUp().then(checkAll, ignore);
    } else store.steps.splice(pick % store.steps.length, 1)[0]?.(action === 'lose');
    await setImmediate();
  }

  store.denied.clear();
  await finish(store, mirror.catchUp().catch(ignore));
  // A policy can change without moving the signal, which is what the watcher's full reloads are for.
  if (actions.some(([action]) => action === 'deny')) mirror.invalidate();
  await finish(store, mirror.catchUp());
  assert.deepEqual(faults, []);
  for (const name of NAMES) assert.equal(mirror.cache.get(name)?.version, store.states.at(-1).get(`host/${name}`));
}

t.test('under any interleaving the mirror only moves forward, drops nothing that exists, and converges', async (t) => {
  const script = scriptOf({ write: 4, delete: 2, read: 4, reload: 2, deny: 1, allow: 1, lose: 1, step: 25 }, 60, 150);
  const property = fc.asyncProperty(script, fc.constantFrom(1, 2, 1000), playHosts);
  await t.resolves(fc.assert(property, { seed: 4, numRuns: 1500 }));
});

t.test('new bytes under an old index replace the cached document', async (t) => {
  const entry = { name: 'a', version: '7', bytes: Buffer.from('before the restore') };
  const mirror = new HostMirror({ get: async () => entry }, untimed, new LossGuard());
  const before = await mirror.read('a');
  t.equal(await mirror.read('a'), before, 'an unchanged document keeps its identity');
  entry.bytes = Buffer.from('after the restore');
  t.equal(String((await mirror.read('a')).bytes), 'after the restore');
});

/** All that a node's answer is made from, as text: its host's version, and that of every group. */
const textOfPair = (host, groups) =>
  `${host?.version} ${groups.map(({ name, version }) => `${name}${version}`).sort()}`;

function textOfState(state, name) {
  const groups = [...state].filter(([key]) => key.startsWith('group/'));
  const versions = groups.map(([key, version]) => ({ name: key.slice('group/'.length), version }));
  return textOfPair({ version: state.get(`host/${name}`) }, versions);
}

async function playPairs(actions, reads, seen) {
  const store = Object.assign(new ModelStore(), { slowMs: 1e9 });
  const mirror = new Mirror(store, { reads, maxStale: 1e9 }, { info: ignore, warn: ignore });
  const faults = [];
  const check = (what, name, host, groups, from = 0) => {
    const shown = textOfPair(host, [...groups.values()]);
    if (!store.states.slice(from).some((state) => textOfState(state, name) === shown)) {
      faults.push(`${what} of ${name} has "${shown}", which the store did not hold from state ${from} on`);
    }
    seen[what]++;
  };
  const lookUp = (name) => {
    const before = store.states.length - 1;
    return mirror.lookUp(name).then(
      ({ host, groups, stale }) => {
        // A consistent answer that is not marked stale also shows every write made before it was asked for.
        check(stale ? 'stale' : 'fresh', name, host, groups, stale || reads === 'cached' ? 0 : before);
      },
      (error) => error instanceof StoreError || faults.push(error.stack),
    );
  };

  const begun = [];
  for (const [action, name, pick] of actions) {
    if (action === 'write' || action === 'delete') store.write(`host/${name}`, action === 'write');
    else if (action === 'writeGroup' || action === 'deleteGroup')
      store.write(`group/${name[0]}`, action === 'writeGroup');
    else if (action === 'deny') store.denied.add(['group', 'host', `host/${name}`][pick % 3]);
    else if (action === 'allow') store.denied.clear();
    else if (action === 'lookUp') begun.push(lookUp(name));
    else if (action === 'sweep') begun.push(mirror.settle().catch(ignore));
    else store.steps.splice(pick % store.steps.length, 1)[0]?.(action === 'lose');
    await setImmediate();
    for (const one of NAMES) {
      const pair = mirror.pairOf(one);
      if (pair) check('kept', one, pair.host, pair.groups);
    }
    const image = mirror.image.revision() && (await mirror.image.take());
    for (const host of image?.host ?? []) check('snapshot', host.name, host, image.group);
  }

  store.denied.clear();
  // A lookup that is left waiting for the store would keep its timer, and so this process, alive.
  await finish(store, Promise.all([...begun, ...NAMES.map(lookUp)]));
  while (store.steps.length > 0) await setImmediate(store.steps.shift()());
  assert.deepEqual(faults, []);
}

t.test(
  'under any interleaving of writes to hosts and groups, answers come from states that the store held',
  async (t) => {
    const writes = { write: 5, delete: 1, writeGroup: 3, deleteGroup: 1 };
    const script = scriptOf({ ...writes, lookUp: 5, sweep: 2, deny: 1, allow: 3, lose: 1, step: 90 }, 200, 400);
    const seen = { fresh: 0, stale: 0, kept: 0, snapshot: 0 };
    const play = (actions, reads) => playPairs(actions, reads, seen);
    const property = fc.asyncProperty(script, fc.constantFrom('consistent', 'cached'), play);
    await t.resolves(fc.assert(property, { seed: 13, numRuns: 600, endOnFailure: true }));
    for (const [what, count] of Object.entries(seen)) t.ok(count > 200, `${count} ${what} pairs were checked`);
  },
);
