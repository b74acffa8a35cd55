import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { Failure } from '../../src/base/failure.js';
import { applyChanges } from '../../src/transfer/apply.js';
import { planRestore } from '../../src/transfer/backup/restore-plan.js';
import { sha256Of } from '../../src/transfer/content.js';
import { orderChanges } from '../../src/transfer/order.js';
import { keyOf } from '../../src/transfer/plan.js';
import { backupOf } from './backup/backups.js';
import { changedFleets, memoryTarget, oldOrNew } from './memory.js';

/** `length` makes documents seem so large that few fit in a transaction, and has them loaded on demand. */
async function plan(target, texts, { prune = true, length } = {}) {
  const current = { host: await target.read('host', () => {}), group: await target.read('group', () => {}) };
  const backup = backupOf(texts);
  const defer = (document) => {
    const { bytes } = document;
    document.bytes = { length, sha256: sha256Of(bytes), load: async () => bytes };
  };
  if (length) backup.documents.forEach(defer);
  const planned = planRestore(backup, current, { prune });
  return [planned, await orderChanges(planned, current, current.group.atomic)];
}

async function restore(target, texts, options) {
  const [planned, order] = await plan(target, texts, options);
  return { order, ...(await applyChanges(target, planned, order, true, () => {})) };
}

t.test('between any two writes a node gets its old answer or its new one, and a second run finishes', async (t) => {
  const seen = { cut: 0, paused: 0, orderedAroundGroups: 0 };
  const check = async ([old, next], [kind, length], cutAfter) => {
    const store = memoryTarget(old, kind);
    const assertWhole = oldOrNew(old, next);
    let writes = 0;
    const target = store.connect(() => {
      assertWhole(store.documents());
      if (writes++ === cutAfter) throw new Failure('unavailable', 'cut');
    });
    const { order, failures } = await restore(target, next, { length });
    if (order.pauses) seen.paused++;
    else if (order.together.length > 0 && order.first.length + order.last.length > 0) seen.orderedAroundGroups++;
    if (failures.length > 0) {
      seen.cut++;
      assert.deepEqual((await restore(target, next, { length })).failures, []);
    }
    assert.deepEqual(store.documents(), next);
  };
  const stores = fc.constantFrom(['dir'], ['consul'], ['consul', 150_000]);
  await fc.assert(fc.asyncProperty(changedFleets, stores, fc.nat(5), check), { seed: 13, numRuns: 600 });
  t.ok(
    Object.values(seen).every((count) => count > 30),
    JSON.stringify(seen),
  );
});

t.test('everyday changes to many hosts and a group fail no lookup', async (t) => {
  const hosts = (text) => Object.fromEntries(Array.from({ length: 70 }, (_, at) => [`host/web${at}`, text]));
  const stagesOf = async (old, next) => {
    const [, { first, together, last, pauses }] = await plan(memoryTarget(old).connect(), next);
    const describe = (changes) =>
      changes
        .map(keyOf)
        .join(' ')
        .replace(/(host\/web\d+ ?){70}/, 'hosts ')
        .trim();
    return pauses ? 'paused' : [first, together, last].map(describe).join(' | ');
  };
  const [own, inA, inB] = ['classes: [x]', 'groups: [a]', 'groups: [b]'].map(hosts);
  const [a, b, empty] = [{ 'group/a': 'classes: [x]' }, { 'group/b': 'classes: [x]' }, { 'group/a': 'classes: []' }];
  t.equal(await stagesOf({ ...own, ...empty }, { ...inA, ...a }), ' | group/a | hosts', 'a class moves to a group');
  t.equal(await stagesOf({ ...inA, ...a }, { ...own, ...empty }), 'hosts | group/a | ', 'and back');
  t.equal(await stagesOf({ ...inA, ...a }, { ...inB, ...b }), 'group/b |  | group/a hosts', 'a group is renamed');
  t.equal(await stagesOf({}, { ...inA, ...a }), 'group/a |  | hosts', 'the store is empty');
  const both = hosts('groups: [a]\nclasses: [x]');
  t.equal(await stagesOf({ ...both, ...empty }, { ...inA, ...a }), 'paused', 'they are in the group before and after');
});

t.test('a restore that another has overtaken leaves the marker for that one to remove', async (t) => {
  const store = memoryTarget({}, 'dir');
  const target = store.connect(() => {
    if (store.keys.has('group/g')) store.set('group/_restore-in-progress', 'match: "the other restore"');
  });
  const { failures } = await restore(target, { 'group/g': 'match: "*"\nenroll: true', 'host/web1': 'classes: []' });
  t.strictSame(
    failures.map(({ key, failure }) => [key, failure.kind]),
    [['group/_restore-in-progress', 'changed']],
  );
  t.equal(store.documents()['group/_restore-in-progress'], 'match: "the other restore"');
});
