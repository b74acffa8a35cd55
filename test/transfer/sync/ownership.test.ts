import assert from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import t from 'tap';
import { Failure } from '../../../src/base/failure.js';
import { applyChanges } from '../../../src/transfer/apply.js';
import { findMarker } from '../../../src/transfer/marker.js';
import { orderChanges } from '../../../src/transfer/order.js';
import { Ownership } from '../../../src/transfer/sync/ownership.js';
import { planSync } from '../../../src/transfer/sync/plan-sync.js';
import { standingOf } from '../../../src/transfer/sync/standing.js';
import { changedFleets, fleets, memoryTarget, oldOrNew } from '../memory.js';

/** Plans and applies with no validation, so that any fleet will do. */
async function sync(target, texts, options = {}) {
  const files = Object.entries(texts).map(([key, text]) => {
    const [folder, name] = key.split('/');
    return { folder, name, path: `${key}.yaml`, bytes: Buffer.from(text) };
  });
  const read = (folder) => target.read(folder, () => {});
  const { entries } = await read('source');
  const current = { host: await read('host'), group: await read('group') };
  const planned = planSync({ directory: 'site', files, warnings: [] }, entries, current, {
    source: 'git',
    prune: true,
    ...options,
  });
  const plan = { ...planned, unfinished: findMarker(current.group) };
  if (plan.refusals.length > 0) return { ...plan, ok: false };
  const { failures } = await applyChanges(
    target,
    plan,
    await orderChanges(plan, current, current.group.atomic),
    true,
    () => {},
  );
  return { ...plan, ok: failures.length === 0 };
}

const ownershipIn = (store) =>
  Ownership.read([...store.keys].flatMap(([key, entry]) => (key.startsWith('source/') ? entry : [])));
const standingsIn = (store, source = 'git') =>
  Object.fromEntries(
    Object.keys(store.documents()).map((key) => [
      key,
      standingOf(ownershipIn(store), source, key, store.keys.get(key)).kind,
    ]),
  );
const actionsOf = ({ steps }) => Object.fromEntries(steps.map(({ key, action }) => [key, action]));
const kinds = fc.constantFrom('consul', 'dir');
const KEPT = { 'host/kept': 'classes: []' };

t.test('a source changes and prunes only what it wrote, and only as it wrote it', async (t) => {
  const store = memoryTarget({ 'host/unowned': 'old', 'host/same': 'new' });
  const target = store.connect();
  await sync(target, { 'host/foreign': 'old' }, { source: 'other' });
  const first = {
    'host/own': 'old',
    'host/edited': 'old',
    'host/deleted': 'old',
    'host/fixed': 'old',
    'host/same': 'new',
  };
  t.match(await sync(target, first), { ok: true, warnings: [/^host\/same: .*only --force/] });
  store.set('host/edited', 'by hand');
  store.set('host/fixed', 'new');
  store.set('host/deleted', undefined);

  const all = Object.fromEntries([...Object.keys(first), 'host/unowned', 'host/foreign'].map((key) => [key, 'new']));
  const before = store.documents();
  t.strictSame(actionsOf(await sync(target, all)), {
    'host/own': 'update',
    'host/deleted': 'create',
    'host/fixed': 'unchanged',
    'host/same': 'unchanged',
    'host/edited': 'refuse',
    'host/unowned': 'refuse',
    'host/foreign': 'refuse',
  });
  t.strictSame(actionsOf(await sync(target, { 'host/foreign': 'old' })), {
    'host/foreign': 'refuse',
    'host/own': 'delete',
    'host/edited': 'refuse',
    'host/fixed': 'refuse',
  });
  t.strictSame(store.documents(), before, 'a refused plan writes nothing');

  await sync(target, { 'host/fixed': 'new' }, { prune: false });
  t.equal(standingsIn(store)['host/fixed'], 'own', 'an edit that was copied into the file is accepted');
  t.ok((await sync(target, all, { force: true })).ok);
  t.strictSame(store.documents(), all);
  t.strictSame([...new Set(Object.values(standingsIn(store)))], ['own']);
  t.ok((await sync(target, {}, { source: 'other', force: true })).ok);
  t.strictSame(store.documents(), all, 'the earlier owner no longer prunes it');
});

t.test('a directory that is empty, is another one or lacks a folder prunes nothing unless forced', async (t) => {
  const store = memoryTarget({});
  await sync(store.connect(), Object.fromEntries(Array.from({ length: 10 }, (_, at) => [`host/h${at}`, 'x'])));
  for (const texts of [{}, KEPT])
    t.match((await sync(store.connect(), texts)).refusals, [/--prune would remove all 10/]);
  await sync(store.connect(), { 'group/g': 'x' }, { prune: false });
  t.match((await sync(store.connect(), { 'group/g': 'x' })).refusals, [/none of the hosts/]);
  await sync(store.connect(), {}, { force: true });
  t.strictSame([...store.keys.keys()], ['source/git']);
});

t.test('a sync that is cut at any write gives no partial answer, and any later sync still owns it all', async (t) => {
  let cuts = 0;
  const check = async ([old, next], later, kind, cutAfter) => {
    const store = memoryTarget({ 'host/manual': 'x' }, kind);
    await sync(store.connect(), { ...old, ...KEPT });
    const assertWhole = oldOrNew(old, next);
    let writes = 0;
    const cut = () => {
      if (writes++ < cutAfter) return;
      assertWhole(store.documents());
      throw new Failure('unavailable', 'cut');
    };
    if (!(await sync(store.connect(cut), { ...next, ...KEPT })).ok) cuts++;
    assert.ok((await sync(store.connect(), { ...later, ...KEPT })).ok);
    assert.deepEqual(store.documents(), { ...later, ...KEPT, 'host/manual': 'x' });
    const claims = ownershipIn(store).claimsOf('git');
    assert.deepEqual([...claims.keys()].sort(), Object.keys({ ...later, ...KEPT }).sort());
    assert.ok([...claims.values()].every(({ wrote, writing }) => wrote && !writing));
  };
  await fc.assert(fc.asyncProperty(changedFleets, fleets, kinds, fc.nat(18), check), { seed: 17, numRuns: 200 });
  t.ok(cuts > 50, `${cuts} runs were cut`);
});

t.test('of two runs of one source at once, the store ends as the last to succeed has it', async (t) => {
  const stopped = [0, 0];
  const hosts = fc.array(fc.constantFrom('a', 'b', undefined), { minLength: 3, maxLength: 3 });
  // So large that each takes a transaction of its own.
  const large = Object.fromEntries(['a', 'b'].map((text) => [text, text.repeat(200_000)]));
  const textsOf = (texts) => ({
    ...KEPT,
    ...Object.fromEntries(texts.flatMap((text, at) => (text ? [[`host/h${at}`, large[text]]] : []))),
  });
  const check = async (old, wanted, startAt, delays) => {
    const store = memoryTarget({});
    await sync(store.connect(), textsOf(old));
    const wait = async (turns) => {
      for (let turn = 0; turn < turns; turn++) await setImmediate();
    };
    let last;
    const run = async (at) => {
      await wait(at * startAt);
      if (
        (
          await sync(
            store.connect(() => wait(delays.pop() ?? 1)),
            textsOf(wanted[at]),
          )
        ).ok
      )
        last = wanted[at];
      else stopped[at]++;
    };
    await Promise.all([run(0), run(1)]);
    assert.ok(last, 'one of them succeeds');
    assert.deepEqual(store.documents(), textsOf(last));
  };
  const delays = fc.array(fc.integer({ min: 1, max: 6 }), { minLength: 10 });
  await fc.assert(fc.asyncProperty(hosts, fc.tuple(hosts, hosts), fc.nat(12), delays, check), {
    seed: 5,
    numRuns: 100,
  });
  t.ok(
    stopped.every((count) => count > 5),
    `each was stopped at times: ${stopped}`,
  );
});

t.test('the source that loses a race for a new key does not own it', async (t) => {
  const store = memoryTarget({});
  let writes = 0;
  const loser = store.connect(() => writes++ === 1 && sync(store.connect(), KEPT, { source: 'other' }));
  t.notOk((await sync(loser, KEPT)).ok);
  t.strictSame([standingsIn(store), standingsIn(store, 'other')], [{ 'host/kept': 'foreign' }, { 'host/kept': 'own' }]);
});

t.test('version 1 of a record opens, and one that cannot be read stops every sync', async (t) => {
  const record =
    '{"format":"puppet-enc-source","version":1,"documents":{"group/web":{"wrote":"9f86d081884c7d659a2feaa0c55ad015"}}}\n';
  const store = memoryTarget({});
  await sync(store.connect(), { 'group/web': 'test' });
  t.equal(String(store.keys.get('source/git=14').bytes), record);
  const withRecord = (text) => sync(memoryTarget({ 'source/other=00': Buffer.from(text) }).connect(), KEPT);
  await t.rejects(withRecord(record.replace(':1,', ':2,')), /source\/other=00 is of version 2/);
  for (const text of ['', record.slice(0, -5), record.replace('group/', '../'), record.replace(/"9f\w+"/, '1')]) {
    await t.rejects(withRecord(text), /source\/other=00 is damaged/);
  }
});
