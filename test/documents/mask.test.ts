import fc from 'fast-check';
import { dump } from 'js-yaml';
import t from 'tap';
import { quoted } from '../../src/base/text/one-line.js';
import { readHost } from '../../src/documents/host.js';
import { maskLines, quotesValue } from '../../src/documents/mask.js';

const RUNS = { seed: 9, numRuns: 1500 };
const mask = (text) =>
  maskLines(text.split('\n'))
    .map(({ shown, hides }) => shown + (hides ? '•' : ''))
    .join('\n');

t.test('the outline stays, and values and comments go', async (t) => {
  const lines = [
    ['---', '---'],
    ['environment: production # old', 'environment: production # •'],
    ['groups:', 'groups:'],
    ['- web', '- web'],
    ['"classes":', '"classes":'],
    ['- base', '- base'],
    ['- "ntp": {}', '- "ntp": {}'],
    ['- apache::mod:', '- apache::mod:'],
    ['    port: 80', '    port: •'],
    ['    names:', '    names:'],
    ['    - a: b', '    •'],
    ['parameters:', 'parameters:'],
    ['  # password: x', '  # •'],
    ['  key: |', '  key: •'],
    ['    environment: x', '    •'],
    ['  flow: {a: 1,', '  flow: •'],
    ['environment: 2}', '•'],
    ['  quoted: "a', '  quoted: •'],
    ['groups: b"', '•'],
    ['  last:', '  last:'],
  ];
  t.equal(mask(lines.map(([line]) => line).join('\n')), lines.map(([, shown]) => shown).join('\n'));
  t.equal(mask('classes: [base, ntp::server]'), 'classes: [base, ntp::server]');
});

t.test('a mistake in a document uncovers no value', async (t) => {
  const documents = [
    '{"parameters": {"a": "hunter"}}',
    'classes: [{ntp: {key: hunter}}]',
    'classes:\n  ntp: hunter',
    'classes:\n  ntp:\n  - hunter',
    'classes:\n- ntp:\n  key: hunter',
    'paramters:\n  key: hunter',
    'parameters: hunter',
    'parameters:\n- hunter',
    'parameters:\n\tkey: hunter',
    'parameters:\n  key:hunter',
    'parameters:\n  key: |\nhunter\n  hunter',
    'parameters:\n  "two words":\n    hunter: hunter',
    'parameters:\n  key: "open\nenvironment: hunter',
    'environment: production\n  parameters:\n    key: hunter',
    'environment: "production\nparameters:\n  key: hunter',
    'groups: [web\nparameters:\n  key: hunter',
    'groups:\n  - web\n  parameters:\n    key: hunter',
    'groups: [web], parameters: {key: hunter}',
    'environment: production\u2028parameters:\u2028  key: hunter',
  ];
  for (const text of documents) t.notMatch(mask(text), /hunter/, quoted(text));
});

t.test('no value shows in any layout of YAML, whole or with a line lost', async (t) => {
  const bits = fc.constantFrom('hunter', 'hunter\nenvironment: hunter', '"hunter', "hunter'", '[hunter', 'hunter # x');
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof({ maxDepth: 2 }, bits, fc.array(tie('value'), { maxLength: 2 }), fc.record({ a: tie('value') })),
  }));
  const values = fc.dictionary(fc.constantFrom('a', 'b c', 'groups'), value, { noNullPrototype: true });
  const layout = fc.record({
    indent: fc.integer({ min: 1, max: 4 }),
    flowLevel: fc.integer({ min: -1, max: 3 }),
    lineWidth: fc.constantFrom(10, 80),
    forceQuotes: fc.boolean(),
  });
  const property = fc.property(values, values, fc.boolean(), layout, fc.nat(30), (one, other, listed, style, lost) => {
    const classes = listed ? ['base', { ntp: one }] : { ntp: one };
    const text = dump(JSON.parse(JSON.stringify({ classes, parameters: other, environment: 'a' })), style);
    const damaged = text.split('\n').filter((line, at) => at !== lost || !/hunter/.test(line) || /\|-?$/.test(line));
    return !/hunter/.test(mask(text) + mask(damaged.join('\n')));
  });
  t.doesNotThrow(() => fc.assert(property, RUNS));
});

t.test('every finding that repeats a value is known for one', async (t) => {
  const marks = ['', '0', '0x', '-', ':', '1.', '1,', '22:', '!', '!ruby/', '*', '&', '@', '"', '[', '!!float ', '%'];
  const endings = ['', '0', ',', '_', ':22', ' x', ': y', '.10'];
  let repeated = 0;
  for (const text of marks.flatMap((mark) => endings.map((ending) => `${mark}7531${ending}`))) {
    const { errors = [], warnings } = readHost(Buffer.from(`parameters:\n  key: ${text}\n`));
    for (const { message, mend } of [...errors, ...warnings].filter((one) => /7531/.test(one.message + one.mend))) {
      repeated++;
      if (!quotesValue(message)) t.fail(`${message}; ${mend}`);
    }
  }
  t.ok(repeated > 10);
});
