import t from 'tap';
import { renderAnswer } from '../../src/documents/answer.js';
import { differences } from '../../src/documents/groups/difference.js';
import { describeExplanation } from '../../src/documents/groups/explanation-text.js';
import { unknownDataKeys } from '../../src/fleet/code-check/compare.js';
import { classify, found } from './groups/site.js';

const dataOf = (groups, host) => classify(groups, host).answer.parameters.puppet_enc_data;
const warningsOf = ({ explanation }) => explanation.warnings.map(({ path, message }) => `${path}: ${message}`);
const changesOf = (before, after) =>
  differences(classify({}, before).classification, classify({}, after).classification).map(({ path }) =>
    path.join('.'),
  );

t.test('agent-specified merges like any environment, and leaves none in the answer when it wins', async (t) => {
  const groups = {
    base: 'match: "*"\nenvironment: production',
    branch: 'parent: base\nmatch: ["~", [fact, agent_specified_environment], "."]\nenvironment: agent-specified',
  };
  const onBranch = { facts: found({ agent_specified_environment: 'my_branch' }) };
  t.equal(classify(groups, 'classes: []', { facts: found({}) }).answer.environment, 'production');
  t.equal(classify(groups, 'environment: pinned', onBranch).answer.environment, 'pinned');
  const { answer, explanation } = classify(groups, 'classes: []', onBranch);
  t.strictSame(answer, { classes: {}, parameters: {} });
  t.match(explanation.values, [
    { value: 'agent-specified', source: { name: 'branch' }, overrode: [{ value: 'production', why: 'child' }] },
  ]);
  t.match(explanation.notes, [/the agent chooses/]);
  const rival = { ...groups, other: 'match: "*"\nenvironment: staging' };
  t.match(classify(rival, 'classes: []', onBranch).problem.reason, /environment: the groups "branch" and "other"/);
  t.notOk('environment' in classify({ base: groups.base }, 'environment: Agent-Specified').answer);
});

t.test('a near miss of agent-specified names it', async (t) => {
  t.match(classify({}, 'environment: agent-specifed').problem.reason, /write "agent-specified"/);
  const { answer, explanation } = classify({}, 'environment: agent_specified');
  t.equal(answer.environment, 'agent_specified');
  t.match(explanation.warnings, [{ mend: /write "agent-specified"/ }]);
});

t.test('a dry run shows what changes in the answer', async (t) => {
  t.strictSame(changesOf('classes: []', 'environment: agent-specified\ndescription: new\ndata: {}'), []);
  t.strictSame(changesOf('environment: production', 'environment: agent-specified'), ['environment']);
  t.strictSame(changesOf('data: {a: 1, b: 1}', 'data: {b: 1, c: ~, lookup_options: {b: {merge: deep}}}'), [
    'data.a',
    'data.c',
    'data.lookup_options.b',
  ]);
});

t.test('data is sent as the last parameter, and only when there is some', async (t) => {
  const yamlOf = (host) => renderAnswer(classify({}, host).classification);
  t.equal(
    yamlOf('data: {ntp::servers: [a], on: 1.0, 80: ~}\nparameters: {z: 1}'),
    '"classes": {}\n"parameters":\n  "z": 1\n  "puppet_enc_data":\n    "ntp::servers":\n      - "a"\n    "on": 1.0\n    "80": null\n',
  );
  for (const none of ['data: {}', 'data:', 'data: {lookup_options: {}}', 'description: Text']) {
    t.equal(yamlOf(`classes: []\n${none}`), yamlOf('classes: []'), none);
    t.strictSame(warningsOf(classify({}, `classes: []\n${none}`)), []);
  }
});

t.test('each key and each lookup option is settled by itself', async (t) => {
  const groups = {
    base: { data: { a: { x: 1 }, b: 'base', lookup_options: { a: { merge: 'deep' }, b: { merge: 'first' } } } },
    web: { parent: 'base', data: { a: { y: 2 } } },
    other: { data: { lookup_options: { secret: { convert_to: 'Sensitive' } } } },
  };
  const host = { groups: ['web', 'other'], data: { b: null, lookup_options: { b: { merge: 'unique' } } } };
  t.strictSame(dataOf(groups, host), {
    a: { y: 2 },
    b: null,
    lookup_options: { a: { merge: 'deep' }, b: { merge: 'unique' }, secret: { convert_to: 'Sensitive' } },
  });
});

t.test('a conflict names the key and its line, and no value', async (t) => {
  const groups = { one: 'data:\n  db::password: hunter2', two: 'data: {db::password: hunter3}' };
  const { problem } = classify(groups, 'groups: [one, two]');
  t.match(problem, { kind: 'conflict', reason: /line 2: data.db::password: the groups "one" and "two" conflict/ });
  t.notMatch(problem.reason, /hunter/);
  t.strictSame(dataOf(groups, 'groups: [one, two]\ndata: {db::password: own}'), { 'db::password': 'own' });
});

t.test('explain shows descriptions, the source of each key, and a key that a class parameter hides', async (t) => {
  const groups = { web: 'description: Web servers\nclasses: {ntp: {servers: [a], logs: ~}}\ndata:\n  ntp::logs: 1' };
  const host = 'description: |\n  The first\n  of two\ngroups: [web]\ndata:\n  ntp::logs: 2\n  ntp::servers: [b]';
  const { explanation } = classify(groups, host);
  const text = describeExplanation(explanation);
  t.match(text, 'Description\n  The first\n  of two\n\nGroups\n  web: listed by the host\n      # Web servers\n');
  t.match(text, 'data.ntp::logs = 2, from the host line 6\n      overrides 1 in group web line 4');
  t.strictSame(explanation.notes, [
    'the class ntp takes servers from "classes", and so does not look up ntp::servers in the data',
  ]);
});

t.test('a data or description of another shape, or a word near them, is served with a warning', async (t) => {
  const extras = {
    'data: [a, b]': /^data: .* is a list, not a map, and has no effect/,
    'data: /srv/data': /^data: .* is text/,
    'data: false': /^data: .* is a boolean/,
    'data: .inf': /^data: .* is a number/,
    'data: {lookup_options: deep}': /^data.lookup_options: .* is text/,
    'description: {owner: ops}': /^description: .* is a map, not text, and has no effect/,
    'description: 12': /^description: .* is a number/,
    'date: 2024-01-15': /"date" is unknown/,
    'dat: {a: 1}': /"dat" is unknown/,
    'descriptions: [a]': /"descriptions" is unknown/,
  };
  for (const [extra, warning] of Object.entries(extras)) {
    const document = `classes: [base]\n${extra}`;
    for (const result of [classify({}, document), classify({ web: document }, 'groups: [web]')]) {
      t.strictSame(result.answer, { classes: { base: {} }, parameters: {} }, extra);
      t.match(warningsOf(result), { length: 1, 0: warning });
    }
  }
});

t.test('a document with nothing but a description or an ignored data is refused', async (t) => {
  for (const host of ['description: A host', 'data: [a]', 'data:', 'data: text\ndescription: A host']) {
    t.match(classify({}, host).problem.reason, /has none of the keys classes/, host);
  }
  t.strictSame(dataOf({}, 'data: {a: 1}'), { a: 1 });
});

t.test('a parameter named puppet_enc_data is still served, but never hides data or is hidden by it', async (t) => {
  const stored = 'parameters: {puppet_enc_data: {a: 1}}';
  t.strictSame(dataOf({}, stored), { a: 1 });
  t.match(warningsOf(classify({}, stored)), [/^parameters.puppet_enc_data: /]);
  t.match(classify({}, `${stored}\ndata: {b: 2}`).problem, { kind: 'invalid', reason: /line 2: data: / });
  t.match(classify({ old: stored }, 'groups: [old]\ndata: {b: 2}').problem, {
    kind: 'conflict',
    reason: /line 2: data: .*the group "old" sets too/,
  });
});

t.test("the code check reports keys that miss a class's parameter, and leaves other keys alone", async (t) => {
  const classes = new Map([
    ['ntp', ['servers']],
    ['profile::web', ['port']],
  ]);
  const keys = ['ntp::servers', 'users', 'site::admins', 'profile::wbe::other', 'ntp::servrs', 'profile::wbe::port'];
  const lookupOptions = { '^ntp::.*': {}, 'profile::web::colour': {} };
  const data = { ...Object.fromEntries(keys.map((key) => [key, 1])), lookup_options: lookupOptions };
  const findings = unknownDataKeys(classify({}, { data }).classification, [{ classes }], 'here', () => undefined);
  t.strictSame(
    findings.map(({ path, mend }) => `${path}: ${mend.split(',')[0]}`),
    [
      'data.ntp::servrs: write "ntp::servers"',
      'data.profile::wbe::port: write "profile::web::port"',
      'data.lookup_options.profile::web::colour: correct the name',
    ],
  );
});
