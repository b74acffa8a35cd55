import fc from 'fast-check';
import t from 'tap';
import { answerValue, renderAnswer } from '../../src/documents/answer.js';
import { CLASSIFICATION_KEYS, readClassification } from '../../src/documents/classification.js';
import { readDocument } from '../../src/documents/document.js';
import { describeFinding } from '../../src/documents/finding.js';
import { isGroupName } from '../../src/documents/group-name.js';
import { readHost } from '../../src/documents/host.js';
import { renderJson } from '../../src/documents/yaml/json.js';
import { listOf } from '../support/patterns.js';
import { hostDocuments } from './generators.js';

const read = (text) => readHost(Buffer.from(text));
const lines = (findings = []) => findings.map((finding) => describeFinding('web1', finding)).join('\n');
const classesOf = (text) => renderJson(read(text).document.classes);

t.test('groups and meta are read, and kept from the answer', async (t) => {
  const { document } = read('groups: [Web, eu-1.a, web, 2024]\nmeta: {address: 10.0.0.1}\nclasses: base');
  t.strictSame(document.groups, ['web', 'eu-1.a', '2024']);
  t.equal(document.meta.get('address'), '10.0.0.1');
  t.equal(renderAnswer(document), '"classes":\n  "base": {}\n"parameters": {}\n');
  t.strictSame(read('groups: web').document.groups, ['web']);
});

t.test('names are taken as written where Puppet would crash on their type', async (t) => {
  const { document, warnings } = read('classes: [on, [a, b], {c: {yes: 1}}]\nenvironment: 010');
  t.equal(
    renderJson(answerValue(document)),
    '{"classes":{"on":{},"a":{},"b":{},"c":{"yes":1}},"parameters":{},"environment":"010"}',
  );
  t.match(warnings, listOf({ line: 2, message: /the agent's run will crash/ }));
});

t.test('a repeated class takes its place from the declaration with parameters', async (t) => {
  t.equal(classesOf('classes: [a, b: {x: 1}, A: {y: 2}, a, b: {x: 1}]'), '{"b":{"x":1},"a":{"y":2}}');
});

t.test('of two spellings of a key, the one that Puppet reads wins', async (t) => {
  t.equal(classesOf('classes: [a]\nClasses: [b]'), '{"a":{}}');
  t.equal(classesOf('Classes: [b]\nclasses: [a]'), '{"a":{}}');
});

t.test('a near miss of a known key is refused, even beside the right one', async (t) => {
  const typos = 'class clases Calsses params parameter paramaters enviroment environments gruops group'.split(' ');
  for (const key of typos)
    t.match(lines(read(`meta: {}\n${key}: [a]`).errors), `line 2: the key "${key}" looks like a typo`);
  t.match(lines(read('classes: [a]\nclases: [b]').errors), 'move its contents under "classes"');
});

t.test('ordinary extra keys only warn', async (t) => {
  const keys =
    'name hostname role roles env group hostgroup data beta metadata cluster class aliases _classes constructor 1';
  for (const key of keys.split(' ')) {
    t.match(
      read(`classes: [a]\n${key}: 0644`),
      { outcome: 'valid', warnings: { length: 1, 0: { line: 2, message: key } } },
      key,
    );
  }
});

t.test('what Puppet accepts but the author hardly meant is served with a warning', async (t) => {
  const cases = {
    'classes: [a]\nmatch: x': /line 2: .*move it to a group document/,
    'classes:\n  a: false': /line 2: classes.a: Puppet applies a class even/,
    'classes:\nparameters: {}': /line 1: classes: the key has no value/,
    'classes: []\nenvironment:': /line 2: environment: the key has no value/,
    'environment: off': /read as false/,
    'parameters: {trusted: 1}': /\$trusted/,
    'parameters: {environment: a}': /does not set the environment/,
    'parameters: {on: 1}': /boolean true/,
    'meta: x': /not a map/,
    'environment: 42': /environment: .*"42", and the agent's run will crash; rename/,
    'environment: "42"': /will crash/,
    'environment: true': /will crash/,
    'classes: []\nvariables: {a: 1}': /line 2: a host has no key "variables"; write "parameters"/,
    'classes: []\nconfig_data: {}': /write "data"/,
    'classes: []\nrule: []': /under "groups"/,
  };
  for (const [text, warning] of Object.entries(cases)) {
    t.equal(read(text).outcome, 'valid');
    t.match(lines(read(text).warnings), warning);
  }
});

t.test('text that expects interpolation or decryption is served as it is, with a warning', async (t) => {
  const places = {
    class: 'classes: {a: {v: V}}',
    nested: 'classes: {a: {v: [{w: V}]}}',
    variable: 'parameters: {v: V}',
    data: 'data: {v: V}',
  };
  const warnedIn = (value, advice) =>
    Object.keys(places).filter((place) => {
      const { document, warnings } = read(places[place].replace('V', () => JSON.stringify(value)));
      t.match(renderJson(answerValue(document)), JSON.stringify(value));
      t.notMatch(lines(warnings), 'hunter2');
      return advice.test(lines(warnings));
    });
  const variables = [
    "${trusted['certname']}",
    '${trusted[certname]}',
    'a.${::domain}',
    '${fqdn}',
    "$facts['os']",
    '<%= @host.name %>',
  ];
  for (const value of variables) t.strictSame(warnedIn(`hunter2 ${value}`, /under "data"/), Object.keys(places), value);
  for (const value of [
    'ENC[PKCS7,hunter2]',
    'ENC[GPG,\n hunter2]',
    'DEC::PKCS7[hunter2]!',
    '$ANSIBLE_VAULT;1.1;hunter2',
  ])
    t.strictSame(warnedIn(value, /hiera-eyaml/), Object.keys(places), JSON.stringify(value));
  for (const value of ['%{facts.os.family}', '%{::fqdn}', "%{lookup('hunter2')}"])
    t.strictSame(warnedIn(value, /under "data"/), ['class', 'nested'], value);
  for (const value of ['${HOME}/bin', '%h "%{Referer}i"', '$6$salt$hash', '{{ $labels.instance }}', 'ENC[]', '50%'])
    t.strictSame(warnedIn(value, /./), [], value);
});

t.test('a refusal names the key, the line and the fix', async (t) => {
  const cases = {
    '# nothing\n': /is empty; write "classes: \[\]"/,
    '{}': /none of the keys/,
    'name: web1': /none of the keys/,
    'parameters:\n\xa0\xa0a: 1': /line 2: .*no-break spaces/,
    'classes: ""': /line 1: classes: a class name is missing/,
    'classes:\n  - a\n\n  -\n  - b': /line 4: classes: a class name is missing/,
    'classes: a, b': /"a, b" is not a class name; write each class as a list item/,
    'classes:\n  - "role::"': /line 2: classes: "role::" is not a class name/,
    'classes:\n  - ntp:\n    servers: [a]': /line 2: .*indent its parameters/,
    'classes:\n  ntp: [a]': /line 2: classes.ntp: the class is given a list/,
    'classes:\n  ntp: {a: 1}\n  Ntp: {a: 2}': /line 3: classes.ntp: .*twice/,
    'classes:\n  ntp: {<<: 1}': /not a parameter name/,
    'parameters:\n  - a: 1': /line 2: parameters: the value is a list/,
    'parameters:\n  name: a': /line 2: parameters.name: .*rename/,
    'parameters:\n  1: a': /reserves the variable "1"/,
    'environment: feature-x': /"feature-x" is not an environment name/,
    'environment: ""': /environment name is missing/,
    'environment: [a]': /a list, not a name/,
    'environment: ${var.env}': /fill in the template/,
    'groups:\n  - ../x': /line 2: groups: "..\/x" is not a group name/,
    'groups: {a: 1}': /a map is given in place of a group name.*another tool's labels, move it under "meta"/,
    'groups: [Web Servers, "role:web"]': /another tool's labels/,
    'classes:\xa0[a]': /line 1: column 9 has a no-break space/,
    'parameters:\n  a:\u202f1': /line 2: parameters: column 5 has a no-break space/,
    'classes:\n  ntp:\n    servers:\xa0a': /line 3: classes.ntp: column 13 has a no-break space/,
    'parameters:\n  a: 1\n\u2003b: 2': /line 3: column 1 has a special space/,
    '\u0441lasses: [a]': /column 1 has a Cyrillic letter/,
    'classes: ["base\u200b"]': /not a class name: it holds a zero-width space \(U\+200B\); delete it/,
  };
  for (const [text, error] of Object.entries(cases)) t.match(lines(read(text).errors), error);
});

t.test('one reading finds every fault, and keeps the sound fields apart', async (t) => {
  const bytes = Buffer.from('classes: [a-b, c]\nparameters: {facts: 1}\nenvironment: qa');
  const reading = readDocument(bytes, { keys: CLASSIFICATION_KEYS }, readClassification);
  t.match(reading, { outcome: 'invalid', errors: listOf({ line: 1 }, { line: 2 }), partial: { environment: 'qa' } });
  t.notOk('partial' in readHost(bytes));
});

t.test('no finding shows a value', async (t) => {
  const forms = [
    'S',
    '*S',
    '!S',
    '!S!x y',
    '!S^',
    '&S *S',
    ':S',
    '"S',
    '"S\\q"',
    '[S',
    'S: S: S',
    '@S',
    '%S',
    '|S',
    '!!float S',
    '{{S}}',
  ];
  for (const frame of [
    'V',
    'parameters: V',
    'classes: {a: V}',
    'parameters:\n  a: V',
    'classes: []\nextra: V',
    'meta: V',
  ]) {
    const readings = forms.map((form) => read(frame.replace('V', form.replaceAll('S', 'hunter2'))));
    t.notMatch(lines(readings.flatMap(({ errors = [], warnings }) => [...errors, ...warnings])), 'hunter2', frame);
  }
});

t.test('a finding stays on one line whatever the keys hold', async (t) => {
  t.notMatch(lines(read('parameters: {"a\\n\\e[2J": .nan}').errors), /\p{Cc}/u);
});

t.test('lines are found by the names that the answer uses', async (t) => {
  const { lineOf } = read(
    'Classes:\n  - ::Base\n  - ntp:\n      servers: [a]\ngroups:\n  - Web\n:parameters:\n  a:\n    b: 1\n',
  );
  const paths = [
    'classes',
    'classes/base',
    'classes/ntp/servers',
    'groups/web',
    'parameters/a/b',
    'environment',
    'classes/x',
  ];
  t.strictSame(
    paths.map((path) => lineOf(path.split('/'))),
    [1, 2, 4, 6, 9, undefined, undefined],
  );
});

t.test('a group name is safe as a key and as a file name', async (t) => {
  t.strictSame(
    ['web', 'EU-1.a_b', '', '.', '..', 'a..b', '-a', 'a/b', 'a b', 'a\n', 'é', 'a'.repeat(201)].filter(isGroupName),
    ['web', 'EU-1.a_b'],
  );
});

t.test('any bytes are either served or refused with a reason', async (t) => {
  const damaged = fc
    .tuple(
      hostDocuments,
      fc.nat(),
      fc.nat(4),
      fc.string({ unit: fc.constantFrom(...'\n\t "\'[]{}:,-?&*!|>#%\\\0\x85'), maxLength: 3 }),
    )
    .map(([text, at, cut, added]) =>
      Buffer.from(text.slice(0, at % text.length) + added + text.slice((at % text.length) + cut)),
    );
  const outcomes = fc.sample(fc.oneof(fc.uint8Array(), damaged), { seed: 6, numRuns: 3000 }).map((bytes) => {
    const reading = readHost(bytes);
    return reading.outcome === 'valid'
      ? renderAnswer(reading.document).startsWith('"classes":')
      : reading.errors.length > 0;
  });
  t.notOk(outcomes.includes(false));
});
