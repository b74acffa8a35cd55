import fc from 'fast-check';
import t from 'tap';
import { compilePattern, literalsOf } from '../../../src/documents/groups/pattern.js';
import { readGroup } from '../../../src/documents/groups/read-group.js';
import { describeRule, judge, NOT_YET } from '../../../src/documents/groups/rule.js';
import { RuleIndex } from '../../../src/documents/groups/rule-index.js';
import { found, setOf } from './site.js';

const read = (text) => readGroup(Buffer.from(text));
const ruleOf = (match) => read(`match: ${match}`).document.rule;
const NODE = {
  name: 'web1.ams.example.com',
  facts: found({ os: { family: 'Debian', release: { major: '12' } }, cpus: 4, load: 1, virtual: true, disks: ['sda'] }),
  certificate: found({ authenticated: 'remote', extensions: { pp_role: 'web' } }),
};

t.test('globs and Puppet Enterprise rules match as documented', async (t) => {
  const verdicts = {
    '"web*.EXAMPLE.com"': true,
    'web?.example.com': false,
    '[db*, "*.ams.*"]': true,
    '[]': false,
    '["=", name, WEB1.ams.example.com]': true,
    '[~, name, ams]': true,
    '["~", name, ^ams]': false,
    '["=", [fact, os, family], Debian]': true,
    '["=", [fact, os, family], debian]': false,
    '["=", [fact, os, release, major], 12]': true,
    '["=", [fact, load], 1.0]': true,
    '["=", [fact, virtual], True]': true,
    '["=", [fact, disks, 0], sda]': true,
    '["=", [fact, disks, length], 1]': false,
    '["~", [fact, os], .]': false,
    '["~", [fact, constructor, name], .]': false,
    '[">=", [fact, os, release, major], 9]': true,
    '[">", [fact, cpus], "4"]': false,
    '["<=", [fact, cpus], 4]': true,
    '["<", [fact, os, family], 4]': false,
    '[not, ["=", [fact, absent], x]]': true,
    '["=", [trusted, extensions, pp_role], web]': true,
    '["=", [trusted, extensions, 1.3.6.1.4.1.34380.1.1.13], web]': true,
    '[and, ["=", [trusted, hostname], web1], ["=", [trusted, domain], ams.example.com]]': true,
    '[OR, ["=", name, x], [not, ["=", [trusted, authenticated], remote]]]': false,
  };
  for (const [match, verdict] of Object.entries(verdicts)) t.equal(judge(ruleOf(match), NODE), verdict, match);
});

t.test('a source is wanted only when it could change the result', async (t) => {
  const [fact, role] = ['["=", [fact, a], b]', '["=", [trusted, extensions, pp_role], b]'];
  const verdict = (match, node = {}) => judge(ruleOf(match), { name: 'web1', ...node });
  t.equal(verdict(`[and, ${fact}, ["=", name, db1]]`), false);
  t.equal(verdict(`[or, ${fact}, ["=", name, web1]]`), true);
  t.equal(verdict(`[not, [and, ${fact}, ["=", name, web1]]]`), 'facts');
  t.equal(verdict(`[or, ${fact}, ${role}]`), 'both');
  t.equal(verdict(`[and, ${fact}, ${role}]`, { facts: NOT_YET }), false);
  t.equal(verdict(fact, { facts: { version: '1', failure: 'cut' } }), 'facts');
});

t.test('a node with no facts yet fails a negated condition too', async (t) => {
  t.equal(judge(ruleOf('[not, ["=", [fact, kernel], windows]]'), { name: 'new', facts: NOT_YET }), false);
});

t.test('a rule reads as a sentence', async (t) => {
  const rule = ruleOf('[and, ["~", name, ^web], [not, [or, [">", [fact, cpus], 2], ["=", [trusted, domain], a]]]]');
  t.equal(describeRule(rule), 'name ~ /^web/ and not (facts.cpus > "2" or trusted.domain = "a")');
});

t.test('a rule that cannot be read says why, and counts as unreadable', async (t) => {
  const faults = {
    'match: "web[0-9]"': /not a glob/,
    'match: /^web/': /not a glob/,
    'match: true': /boolean/,
    'match: {name: web}': /a map/,
    'match: ["!=", name, a]': /write \[not, \["=", PATH/,
    'match: [and, ["!~", [fact, a], b]]': /write \[not, \["~", PATH/,
    'match: ["<:", [fact, roles], web]': /"<:" is not an operator; to find a value in a list, compare its items/,
    'match: [like, [fact, a], b]': /"like" is not an operator/,
    'match: [and]': /no conditions/,
    'match: [not, web*]': /must be a list/,
    'match: ["=", name]': /a path and a value/,
    'match: ["=", [facts, os], a]': /does not say what it reads/,
    'match: ["=", [trusted, extension, pp_role], a]': /write "extensions"/,
    'match: ["=", name, [a, b]]': /is a list/,
    'match: ["~", name, "a(?!b)"]': /RE2/,
    [`match: ["~", name, "${'[ab]{1000}'.repeat(11)}"]`]: /too large.* more than 10000 steps/,
    [`match: ["~", name, "${'a'.repeat(4001)}"]`]: /too large, at over 4000 characters/,
    'match: ["~", name, "(a{100}){100}"]': /too large, since a count/,
    'match: ["~", name, "a{2,1}"]': /invalid repeat count/,
    [`match: [or${', ["~", name, "[ab]{1000}"]'.repeat(5000)}]`]: /20000 steps in all/,
    'mach: web*\nclasses: [a]': /typo for "match"/,
    'rule: ["=", name, a]\nclasses: [a]': /write "match"/,
    'classes: [a\n': /./,
    '': /empty/,
  };
  for (const [text, wanted] of Object.entries(faults)) {
    const { errors, document } = read(text);
    t.match(`${errors[0]?.message}; ${errors[0]?.mend}`, wanted, text.slice(0, 60));
    t.equal(document.rule, 'unreadable');
  }
});

t.test('a fault elsewhere leaves the rule readable', async (t) => {
  const faults = ['priority: high', 'priority: 1.5', 'enroll: maybe', 'enrol: true', 'parent: [a]', 'groups: [a]'];
  for (const fault of [...faults, 'classes: [not a class]', 'variables: {a: 1}']) {
    const { errors, document } = read(`match: web*\n${fault}`);
    t.match(
      { errors: errors.length, line: errors[0]?.line, op: document.rule.op },
      { errors: 1, line: 2, op: 'compare' },
      fault,
    );
  }
});

t.test("Puppet Enterprise's keys are answered with ours, and a group that was served with one still is", async (t) => {
  const warned = {
    'rule: ["=", name, a]': /write "match"/,
    'pinned: [a]': /"match" with a list of the certnames/,
    'parameters: {}\nvariables: {a: 1}': /write "parameters"/,
    'config_data: {ntp: {servers: []}}': /write "data".*"ntp::servers"/,
    'environment_trumps: true': /higher "priority"/,
  };
  for (const [text, mend] of Object.entries(warned))
    t.match(read(`match: web*\n${text}`), { errors: { length: 0 }, warnings: { length: 1, 0: { mend } } }, text);
  t.match(read('pinned: [a]\nclasses: [b]'), { errors: { length: 0 }, document: { rule: undefined } });
});

t.test('a rule that can never be what was meant is warned about', async (t) => {
  const warned = {
    'match: ["~", name, ^WEB]': /capitals/,
    'match: ["=", [fact, os.family], a]': /whole name/,
    'match: ["=", [fact, trusted, certname], a]': /whatever the agent sent/,
    'match: ["=", [trusted, extensions, pp_rol], a]': /write "pp_role"/,
    'match: [">", [fact, a], 22.04.1]': /never true/,
    'match:': /no rule/,
    'enroll: true': /enrolls nobody/,
  };
  for (const [text, wanted] of Object.entries(warned)) {
    const { errors, warnings } = read(text);
    t.strictSame(errors, []);
    t.match(warnings.map(({ message, mend }) => `${message}; ${mend}`).join(), wanted, text);
  }
});

t.test('a group saved on Windows reads the same', async (t) => {
  const text = 'parent: Base\nmatch: web*\npriority: 010\nparameters: {site: Zürich}\n';
  const { document } = readGroup(Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'));
  t.match(document, { parent: 'base', priority: 10, rule: { text: 'name like "web*"' } });
  t.equal(document.parameters.get('site'), 'Zürich');
});

t.test('a pattern that would backtrack for ever ends', async (t) => {
  t.equal(judge(ruleOf('["~", name, "^(a+)+$"]'), { name: `${'a'.repeat(250)}b` }), false);
});

const pieces =
  'a b ab ba . \\. - \\d 1 * + ? *? {2} {0,1} { } | ( ) (?: (?i) ^ $ [ab] [^a] [a-b] []a] [ ] \\x61 \\Qa\\E \\b \\( A';
const patterns = fc.array(fc.constantFrom(...pieces.split(' ')), { maxLength: 7 }).map((parts) => parts.join(''));
const names = fc.string({ unit: fc.constantFrom(...'aabb1.-'), maxLength: 7 });

t.test('every match of a pattern holds its literals', async (t) => {
  const samples = fc.sample(names, { seed: 1, numRuns: 150 });
  const misses = [];
  let telling = 0;
  for (const pattern of fc.sample(patterns, { seed: 2, numRuns: 3000 })) {
    const compiled = compilePattern(pattern);
    const literals = compiled.mend ? [] : literalsOf(pattern);
    const matches = literals.length === 0 ? [] : samples.filter((name) => compiled.test(name));
    if (matches.length > 0) telling++;
    if (matches.some((name) => literals.some((literal) => !name.includes(literal)))) misses.push(pattern);
  }
  t.strictSame(misses, []);
  t.ok(telling > 100, 'many patterns had both literals and matches');
});

t.test('the index never hides a rule that matches', async (t) => {
  const leaf = fc.oneof(
    patterns.filter((pattern) => !compilePattern(pattern).mend).map((pattern) => ['~', 'name', pattern]),
    fc.tuple(fc.constant('='), fc.constantFrom('name', ['trusted', 'hostname'], ['trusted', 'domain']), names),
    fc.constant(['=', ['fact', 'cpus'], '4']),
  );
  const { rule } = fc.letrec((tie) => ({
    rule: fc.oneof(
      { maxDepth: 2 },
      leaf,
      fc.tuple(fc.constant('not'), tie('rule')),
      fc.tuple(fc.constantFrom('and', 'or'), tie('rule'), tie('rule')),
    ),
  }));
  const glob = fc.stringMatching(/^[ab*?][ab1.*?]{0,4}$/);
  const matches = fc.sample(fc.oneof(rule, glob, fc.array(glob, { maxLength: 3 })), { seed: 3, numRuns: 400 });
  const set = setOf(matches.map((match, at) => [`g${at}`, { match }]));
  t.equal(set.unreadable, undefined);
  const index = new RuleIndex(set.rules.items);
  const hidden = fc.sample(names, { seed: 4, numRuns: 300 }).flatMap((name) => {
    const offered = new Set(index.candidates(name).map(({ group }) => group));
    return set.groups.filter((group) => !offered.has(group) && judge(group.document.rule, { ...NODE, name }));
  });
  t.strictSame(hidden, []);
});

t.test('among 500 name rules, a name is offered only its own', async (t) => {
  const matchOf = (at) => (at % 2 ? `app${at}-*.example.com` : ['~', 'name', `^app${at}-\\d+\\.example\\.com$`]);
  const set = setOf(Array.from({ length: 500 }, (_, at) => [`g${at}`, { match: matchOf(at) }]));
  const offered = (name) => new RuleIndex(set.rules.items).candidates(name).map(({ group }) => group.name);
  t.strictSame([offered('app41-7.example.com'), offered('app42-7.example.com')], [['g41'], ['g42']]);
});

t.test('a rule can pin thousands of names', async (t) => {
  const pinned = Array.from({ length: 5000 }, (_, at) => ['=', 'name', `node${at}.example.com`]);
  const set = setOf({ pinned: { match: ['or', ...pinned] } });
  const matches = (name) => set.rules.judge({ name }).matched.length === 1;
  t.strictSame(['node4999.example.com', 'node5000.example.com'].map(matches), [true, false]);
});

t.test('judging all rules at once gives what each gives alone, whatever was judged before', async (t) => {
  const leaf = fc.oneof(
    fc.tuple(fc.constant('='), fc.constant('name'), fc.constantFrom('a1', 'b1')),
    fc.tuple(
      fc.constantFrom('=', '>'),
      fc.constantFrom(['fact', 'x'], ['fact', 'y'], ['trusted', 'external', 'x']),
      fc.constantFrom(1, 2),
    ),
  );
  const negated = fc.oneof(leaf, fc.tuple(fc.constant('not'), leaf));
  const rule = fc.oneof(negated, fc.tuple(fc.constantFrom('and', 'or'), negated, negated));
  const value = fc.constantFrom(1, '1', 2, true, null, Number.POSITIVE_INFINITY, [1], 'unknown', undefined);
  const data = fc.record({ x: value, y: value }).map((values) => found({ ...values, external: values }));
  const gap = { at: (path) => path.at(-1) === 'x', why: '' };
  const source = fc.oneof(data, fc.constantFrom(undefined, NOT_YET, { failure: 'down' }, { ...found({ y: 2 }), gap }));
  const node = fc.record({ name: fc.constantFrom('a1', 'b1'), facts: source, certificate: source });
  const agrees = (matches, nodes) => {
    const { rules } = setOf(matches.map((match, at) => [`g${at}`, { match }]));
    return nodes.every((one) => {
      const { matched, undecided } = rules.judge(one);
      const verdictOf = (group) =>
        matched.some((item) => item.group === group) ||
        (undecided.find((item) => item.group === group)?.wants ?? false);
      return (
        rules.items.length === matches.length &&
        rules.items.every((item) => verdictOf(item.group) === judge(item.rule, one))
      );
    });
  };
  const property = fc.property(
    fc.array(rule, { maxLength: 5 }),
    fc.array(node, { minLength: 20, maxLength: 30 }),
    agrees,
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 21, numRuns: 200 }));
});
