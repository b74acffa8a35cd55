import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { AnswerCache } from '../../src/classifier/answer-cache.js';
import { DocumentsView } from '../../src/classifier/documents-view.js';
import { FleetIndex } from '../../src/classifier/fleet-index.js';
import { KeylessNodes } from '../../src/classifier/keyless-nodes.js';
import { Recorder } from '../../src/classifier/records.js';
import { LastSent } from '../../src/classifier/sources/last-sent.js';
import { Sources } from '../../src/classifier/sources/sources.js';
import { GroupSet } from '../../src/documents/groups/group-set.js';
import { listedBy, resolve } from '../../src/documents/groups/resolve.js';
import { impactOf } from '../../src/fleet/group-impact.js';
import { ImpactTally } from '../../src/fleet/impact.js';
import { populationOf } from '../../src/fleet/population.js';
import { CachedDocument, DocumentCache } from '../../src/store/mirror/document-cache.js';
import { LossGuard } from '../../src/store/mirror/loss-guard.js';

const GROUPS = ['g1', 'g2', 'g3', 'g4'];
const HOSTS = ['a1', 'a2', 'b1', 'b2', 'c1'];
const values = fc.dictionary(fc.constantFrom('x', 'y', 'z', 'w'), fc.constantFrom(1, 2, null), {
  noNullPrototype: true,
  maxKeys: 2,
});
const content = {
  classes: fc.dictionary(fc.constantFrom('one', 'two', 'three'), values, { noNullPrototype: true }),
  parameters: values,
  data: fc.oneof(
    values,
    values.map((options) => ({ lookup_options: options })),
  ),
  environment: fc.constantFrom('red', 'blue', 'agent-specified'),
};
const rule = fc.constantFrom('a*', '*1', ['=', ['fact', 'digit'], '2']);
const documentOf = (fields) => fc.record({ ...content, ...fields }, { requiredKeys: ['classes'] });
const placing = { parent: fc.constantFrom('g1', 'g2'), match: rule, priority: fc.integer({ min: 0, max: 9 }) };
const fullGroup = documentOf({
  parameters: fc.oneof({ weight: 9, arbitrary: values }, fc.constant({ puppet_enc_data: 1 })),
  ...placing,
});
/** Such a group often has nothing in common with the changed ones, and still decides the order of classes. */
const classes = fc.shuffledSubarray(['one', 'two', 'three', 'four'], { maxLength: 2 });
const group = fc.oneof(
  { weight: 3, arbitrary: fullGroup },
  { weight: 2, arbitrary: fc.record({ classes, ...placing }, { requiredKeys: ['classes'] }) },
);
const host = documentOf({ groups: fc.subarray(GROUPS) });
/** Hosts often share an outline, as real ones do. */
const fleetOf = (hosts, copied) =>
  hosts.map((own, at) => (copied > at ? { ...hosts[0], parameters: mapValues(hosts[0].parameters, at) } : own));
const mapValues = (values = {}, value) => Object.fromEntries(Object.keys(values).map((key) => [key, value]));

function cacheOf(names, documents) {
  const cache = Object.assign(new DocumentCache(), { complete: true });
  for (const [at, name] of names.entries()) {
    cache.place(new CachedDocument({ name, version: '1', bytes: Buffer.from(JSON.stringify(documents[at])) }));
  }
  return cache;
}

t.test('a dry run that works from records counts what a full reading of every host does', async (t) => {
  const totals = { changed: 0, failing: 0 };
  const facts = {
    configured: true,
    versionOf: () => '1',
    read: (name) => ({ version: '1', data: { digit: name[1] } }),
    names: async () => [],
  };
  const sources = new Sources(facts, { recall: () => undefined }, new LastSent(() => new GroupSet([])));
  const check = async ([first, second, ...groups], hosts, replacements, limit) => {
    const rooted = [{ ...first, parent: undefined }, { ...second, parent: second.parent && 'g1' }, ...groups];
    const documents = {
      hosts: cacheOf(HOSTS, hosts),
      groups: cacheOf(GROUPS, rooted),
      loss: new LossGuard(),
      locate: (folder, stored) => `${folder}/${stored}`,
    };
    const view = new DocumentsView(documents);
    const index = new FleetIndex(documents, view, new Recorder(view, sources, new AnswerCache()), sources);
    const before = view.groups();
    const read = (name, document) => view.group({ name, bytes: Buffer.from(JSON.stringify(document)) });
    const after = before.withAll(
      new Map(replacements.map(([name, next]) => [name, next ? read(name, next) : undefined])),
    );
    const full = new ImpactTally('error', limit);
    for (const entry of documents.hosts.values()) {
      const read = view.host(entry);
      const under = (set) =>
        resolve(read, sources.selectNow(set, { name: entry.name }, listedBy(read), sources.known(entry.name)));
      full.add(entry.name, under(before), under(after));
    }
    const fleet = { documents, view, sources, index, keyless: new KeylessNodes(), unknownNode: 'error' };
    const change = { groups: new Set(replacements.map(([name]) => name)), before, after };
    const impact = await impactOf(populationOf(fleet), change, { limit, shows: () => true, check() {} });
    assert.deepEqual(impact, full.result());
    const parsing = { ...populationOf(fleet), recordOf: () => undefined };
    assert.deepEqual(await impactOf(parsing, change, { limit, shows: () => true, check() {} }), impact);
    totals.changed += impact.changed;
    totals.failing += impact.failing;
  };
  const exactly = (item, length) => fc.array(item, { minLength: length, maxLength: length });
  const inputs = [
    exactly(group, 4),
    fc.tuple(exactly(host, 5), fc.nat(5)).map(([hosts, copied]) => fleetOf(hosts, copied)),
    fc.array(fc.tuple(fc.constantFrom(...GROUPS), fc.option(group)), { minLength: 1, maxLength: 3 }),
    fc.constantFrom(0, 1),
  ];
  await t.resolves(fc.assert(fc.asyncProperty(...inputs, check), { seed: 8, numRuns: 700, endOnFailure: true }));
  t.ok(totals.changed > 1000 && totals.failing > 100, JSON.stringify(totals));
});
