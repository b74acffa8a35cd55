import fc from 'fast-check';
import t from 'tap';
import { Failure } from '../../src/base/failure.js';
import { applyChanges } from '../../src/transfer/apply.js';
import { planRestore } from '../../src/transfer/backup/restore-plan.js';
import { classify } from '../documents/groups/site.js';
import { backupOf } from './backup/backups.js';

const NODES = ['web1', 'web2', 'db1'];
const classes = fc.subarray(['a', 'b', 'c']);
const text = (fields) => fc.record(fields, { requiredKeys: ['classes'] }).map((document) => JSON.stringify(document));
const host = text({ classes, groups: fc.subarray(['g', 'h']) });
const group = text({ classes, match: fc.constantFrom('*', 'web*', '*1'), enroll: fc.boolean() });
const hosts = Object.fromEntries(NODES.map((name) => [`host/${name}`, host]));
const fleet = fc.record({ ...hosts, 'group/g': group, 'group/h': group }, { requiredKeys: [] });

const inFolder = (store, folder) =>
  Object.entries(store).flatMap(([key, value]) => (key.startsWith(folder) ? [[key.split('/')[1], value]] : []));
const answersOf = (store) =>
  NODES.map((name) => JSON.stringify(classify(inFolder(store, 'group'), store[`host/${name}`], { name }).answer));

/** A store in memory, which calls `onWrite` before each change. */
function targetOf(store, onWrite) {
  const read = async (folder) => ({
    entries: inFolder(store, folder).map(([name, value]) => ({ name, version: value, bytes: Buffer.from(value) })),
    store: { kind: 'consul' },
  });
  const apply = async ({ folder, name, before, after }) => {
    onWrite();
    if (store[`${folder}/${name}`] !== before?.version) return false;
    if (after) store[`${folder}/${name}`] = after.toString();
    else delete store[`${folder}/${name}`];
    return true;
  };
  return { read, apply };
}

async function restore(target, texts, prune) {
  const current = { host: await target.read('host'), group: await target.read('group') };
  const { steps, marker } = planRestore(backupOf(texts), current, { prune });
  return applyChanges(
    target,
    steps.flatMap((step) => step.change ?? []),
    true,
    () => {},
    marker,
  );
}

t.test('at every point of a restore, a node gets its old answer, its new one or none', async (t) => {
  let cuts = 0;
  const property = fc.asyncProperty(
    fleet,
    fleet,
    fc.boolean(),
    fc.integer({ min: 1, max: 6 }),
    async (old, saved, prune, cutAfter) => {
      const store = { ...old };
      const final = { ...(!prune && old), ...saved };
      const [before, after] = [answersOf(old), answersOf(final)];
      let writes = 0;
      const target = targetOf(store, () => {
        const wrong = answersOf(store).find((answer, at) => ![undefined, before[at], after[at]].includes(answer));
        if (wrong) throw new Error(`a node got ${wrong}`);
        if (writes++ === cutAfter) throw new Failure('unavailable', 'cut');
      });
      if ((await restore(target, saved, prune)).failures.length > 0) {
        cuts++;
        await restore(target, saved, prune);
      }
      return JSON.stringify(Object.entries(store).sort()) === JSON.stringify(Object.entries(final).sort());
    },
  );
  await fc.assert(property, { seed: 13, numRuns: 300 });
  t.ok(cuts > 50, 'many restores were cut and run again');
});

t.test('a restore that another has overtaken leaves the marker for that one to remove', async (t) => {
  const store = {};
  const target = targetOf(store, () => {
    if (store['group/g']) store['group/_restore-in-progress'] = 'match: "the other restore"';
  });
  const { failures } = await restore(target, { 'group/g': 'classes: []', 'host/web1': 'classes: []' }, false);
  t.strictSame(
    failures.map(({ key, failure }) => [key, failure.kind]),
    [['group/_restore-in-progress', 'changed']],
  );
  t.equal(store['group/_restore-in-progress'], 'match: "the other restore"');
});
