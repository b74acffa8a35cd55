import fc from 'fast-check';
import t from 'tap';
import { differences } from '../../../src/documents/groups/difference.js';
import { describeExplanation } from '../../../src/documents/groups/explanation-text.js';
import { NOT_YET } from '../../../src/documents/groups/rule.js';
import { listOf } from '../../support/patterns.js';
import { classify, found } from './site.js';

const sets = (x, more = {}) => ({ parameters: { x }, ...more });
const x = (groups, host = { groups: Object.keys(groups) }) => {
  const { answer, problem } = classify(groups, host);
  return answer?.parameters.x ?? problem.kind;
};
const joined = (...args) => classify(...args).explanation.groups.map(({ name }) => name);

t.test('a child beats its parent, a higher priority a lower, and the host all', async (t) => {
  t.equal(x({ top: sets(1, { priority: 9 }), mid: { parent: 'top' }, low: sets(2, { parent: 'mid' }) }), 2);
  t.equal(x({ a: sets(1, { priority: 1 }), b: sets(2), c: sets(3) }), 1);
  t.equal(x({ a: sets(1, { priority: -1 }), b: sets(2) }), 2);
  t.equal(x({ a: sets(1, { priority: 9 }), b: sets(2, { priority: 9 }) }, sets(3, { groups: ['a', 'b'] })), 3);
  t.equal(x({ top: sets(1, { priority: 9 }), low: sets(2, { parent: 'top' }), other: sets(3) }), 2);
});

t.test('equals that agree are no conflict, and a value is replaced whole', async (t) => {
  t.strictSame(x({ a: sets({ k: 1, l: 2 }), b: sets({ l: 2, k: 1 }) }), { k: 1, l: 2 });
  t.strictSame(x({ a: sets({ k: 1 }), b: sets({ l: 2 }, { parent: 'a' }) }), { l: 2 });
  t.equal(x({ a: 'parameters: {x: 1}', b: 'parameters: {x: 1.0}' }), 'conflict');
});

t.test('a conflict names both groups, the path and the line, and neither value', async (t) => {
  const groups = { eu: 'classes:\n  ntp:\n    key: secret1', web: 'classes: {ntp: {key: secret2}}' };
  const { outcome, problem, explanation } = classify(groups, { groups: ['web', 'eu'] });
  t.equal(outcome, 'invalid');
  t.match(problem.reason, /^group\/eu line 3: classes\.ntp\.key: the groups "eu" and "web" conflict/);
  t.notMatch(problem.reason, /secret/);
  t.match(describeExplanation(explanation), /has no value\n +set to "secret2" in group web line 1 \(in conflict\)/);
  t.match(
    classify({ a: { environment: 'a' }, b: { environment: 'b' } }, { groups: ['a', 'b'] }).problem.reason,
    /environment/,
  );
});

t.test('priorities that run in a circle through a parent are a conflict, unless the rivals agree', async (t) => {
  const line = { top: sets(1, { priority: 9 }), low: sets(2, { parent: 'top' }), weak: sets(4, { priority: -1 }) };
  t.equal(x({ ...line, other: sets(3, { priority: 5 }) }), 'conflict');
  t.equal(x({ ...line, other: sets(2, { priority: 5 }) }), 2);
});

t.test('classes accumulate from the root down, by priority and then name, and the host comes last', async (t) => {
  const groups = {
    z: { classes: ['z'] },
    child: { parent: 'z', classes: ['child', 'z'] },
    a: { classes: ['a'], priority: 1 },
    m: { classes: ['m'] },
  };
  const { answer } = classify(groups, { groups: ['a', 'child', 'm'], classes: ['own', 'm'] });
  t.strictSame(Object.keys(answer.classes), ['m', 'z', 'child', 'a', 'own']);
});

t.test("a rule needs its ancestors' rules, and a listed group does not", async (t) => {
  const groups = { db: { match: 'db*' }, plain: { parent: 'db' }, all: { parent: 'plain', match: '*' } };
  t.strictSame(joined(groups, 'classes: []'), []);
  t.strictSame(joined(groups, 'classes: []', { name: 'db1' }), ['db', 'plain', 'all']);
  t.strictSame(joined(groups, 'groups: [ALL]'), ['db', 'plain', 'all']);
});

t.test('a name with no key is classified only by a group that enrolls, and then by every rule', async (t) => {
  const groups = { all: { match: '*', classes: ['base'] }, ci: { match: 'ci*', enroll: true, classes: ['runner'] } };
  t.equal(classify(groups, undefined).outcome, 'unknown');
  t.strictSame(Object.keys(classify(groups, undefined, { name: 'ci1' }).answer.classes), ['base', 'runner']);
});

t.test('a source that is needed and missing is an error, and one that is not needed is ignored', async (t) => {
  const groups = { debian: { match: ['=', ['fact', 'os'], 'Debian'], classes: ['apt'] } };
  const failing = { facts: { version: '1', failure: 'fix the disk' } };
  t.match(classify(groups, 'classes: []', failing), {
    outcome: 'unavailable',
    problem: { reason: /debian.*fix the disk/ },
  });
  t.equal(classify(groups, 'groups: [debian]', failing).outcome, 'classified');
  t.equal(classify(groups, undefined, failing).outcome, 'unknown');
  t.equal(classify({ debian: { ...groups.debian, enroll: true } }, undefined, failing).outcome, 'unavailable');
  t.match(classify(groups, 'classes: []', { facts: NOT_YET }).explanation, {
    outcome: 'classified',
    notes: listOf(/no facts yet/),
  });
  t.strictSame(joined(groups, 'classes: []', { facts: found({ os: 'Debian' }) }), ['debian']);
});

t.test('a missing, invalid or cyclic group fails the hosts that depend on it, and no others', async (t) => {
  const groups = {
    fine: { classes: ['a'] },
    bad: { match: 'bad*', classes: ['not a class'] },
    below: { parent: 'bad' },
    orphan: { parent: 'fien', match: 'orphan*' },
    one: { parent: 'two' },
    two: { parent: 'one', match: 'loop*' },
    'no name': { match: 'odd*' },
    Twin: { match: 'upper*' },
    twin: { match: 'lower*' },
    heir: { parent: 'twin', match: 'heir*' },
  };
  const reason = (host, name) => classify(groups, host, { name }).problem?.reason;
  t.equal(reason('groups: [fine]'), undefined);
  t.match(
    reason('groups:\n- fine\n- fnie'),
    /host\/web1.example.com line 3: groups: the group "fnie" does not exist; write "fine".*labels, move it under "meta"/,
  );
  t.match(reason('groups: [below]'), /group\/bad line 1: classes/);
  t.match(reason('groups: [one]'), /cycle, one -> two -> one/);
  const byRule = { bad1: /group\/bad/, orphan1: /"fien" does not exist/, loop1: /cycle/, odd1: /not a group name/ };
  for (const [name, wanted] of Object.entries({
    ...byRule,
    upper1: /letter case/,
    lower1: /letter case/,
    heir1: /letter case/,
  })) {
    t.match(reason('classes: []', name), wanted, name);
  }
});

t.test('an unreadable rule fails every name', async (t) => {
  for (const host of ['classes: []', undefined]) {
    t.match(classify({ broken: 'match: [' }, host), { outcome: 'invalid', problem: { reason: /group\/broken/ } });
  }
});

t.test('groups nest 32 deep and no deeper', async (t) => {
  const chain = Array.from({ length: 2000 }, (_, at) => [`g${at}`, sets(at, at > 0 ? { parent: `g${at - 1}` } : {})]);
  t.equal(x(chain.slice(0, 40), { groups: ['g31'] }), 31);
  t.match(classify(chain, { groups: ['g32'] }).problem.reason, /limit of 32 levels/);
});

t.test('a difference lists what is added, removed, changed and reordered', async (t) => {
  const read = (text) => classify({}, text).classification;
  const before = read('environment: a\nclasses: {one: {n: 1}, two: {}, gone: {}}\nparameters: {same: 1, nil: ~}');
  const after = read('classes: {two: {}, one: {n: 1.0}, new: {k: v}}\nparameters: {same: 1}');
  t.strictSame(
    differences(before, after).map((change) => [change.path.join('.'), change.before?.text, change.after?.text]),
    [
      ['environment', '"a"', undefined],
      ['classes.one.n', '1', '1.0'],
      ['classes.gone', '{}', undefined],
      ['classes.new', undefined, '{"k":"v"}'],
      ['classes', '["one","two"]', '["two","one"]'],
      ['parameters.nil', 'null', undefined],
    ],
  );
});

t.test('stored text cannot drive the terminal through an explanation', async (t) => {
  const text = describeExplanation(classify({}, { parameters: { 'a\u001b[2J\nb': '\u009b' } }).explanation);
  t.match(text, 'parameters.a\\u001b[2J\\nb = "\\u009b"');
});

const NAMES = ['a', 'b', 'c', 'd', 'e', 'f'];
const values = fc.dictionary(fc.constantFrom('p', 'q', 'r', 's'), fc.constantFrom(1, 2, null), { maxKeys: 2 });
const content = {
  classes: fc.dictionary(fc.constantFrom('k', 'l', 'm', 'n'), values, { maxKeys: 2 }),
  parameters: values,
  environment: fc.constantFrom(undefined, undefined, undefined, 'x', 'y'),
};
const groupAt = (at) =>
  fc.record({
    ...content,
    parent: fc.constantFrom(undefined, ...NAMES.slice(0, at), ...(at === 1 ? [undefined, undefined, 'f'] : [])),
    priority: fc.integer({ min: 0, max: 3 }),
    match: fc.constantFrom(undefined, 'web*', '*', 'db*'),
  });
const sites = fc.sample(
  fc.record({
    groups: fc.tuple(...NAMES.map((name, at) => fc.tuple(fc.constant(name), groupAt(at)))),
    host: fc.record({ ...content, groups: fc.subarray(NAMES) }),
    order: fc.shuffledSubarray([...NAMES.keys()], { minLength: NAMES.length }),
  }),
  { seed: 5, numRuns: 400 },
);

t.test("neither the order of storage nor that of a host's list changes the answer", async (t) => {
  const outcomes = { classified: 0, invalid: 0 };
  const differing = sites.filter(({ groups, host, order }) => {
    const one = classify(groups, host).explanation;
    const other = classify(
      order.map((at) => groups[at]),
      { ...host, groups: host.groups.toReversed() },
    ).explanation;
    outcomes[one.outcome]++;
    return JSON.stringify(one) !== JSON.stringify(other);
  });
  t.strictSame(differing, []);
  t.ok(outcomes.classified > 100 && outcomes.invalid > 30, 'both outcomes were tried', outcomes);
});

t.test('an explanation rebuilds the answer, and each value is in its source and beaten by no other', async (t) => {
  const at = (document, path) => path.reduce((value, step) => value?.[step], document);
  const faults = sites.flatMap(({ groups, host }) => {
    const { explanation, answer } = classify(groups, host);
    if (!answer) return [];
    const documents = Object.fromEntries(groups);
    const above = (name) => (documents[name].parent ? [documents[name].parent, ...above(documents[name].parent)] : []);
    const members = explanation.groups.map(({ name }) => name);
    const rebuilt = { classes: Object.fromEntries(explanation.classes.map(({ name }) => [name, {}])), parameters: {} };
    const wrong = explanation.values.filter(({ path, value, source, overrode }) => {
      at(rebuilt, path.slice(0, -1))[path.at(-1)] = value;
      const setters = members.filter((name) => at(documents[name], path) !== undefined);
      if (at(host, path) !== undefined) return value !== at(host, path) || overrode.length !== setters.length;
      const outranks = (name) =>
        above(name).includes(source.name) ||
        (!above(source.name).includes(name) && documents[name].priority > documents[source.name].priority);
      const beaten = setters.some((name) => outranks(name) && at(documents[name], path) !== value);
      return beaten || at(documents[source.name], path) !== value || overrode.length !== setters.length - 1;
    });
    const unexplained = explanation.groups.filter(({ reasons }) => reasons.length === 0);
    return [...wrong, ...unexplained, ...(JSON.stringify(rebuilt) === JSON.stringify(answer) ? [] : [answer])];
  });
  t.strictSame(faults, []);
});
