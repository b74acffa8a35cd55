import t from 'tap';
import { quoted } from '../../../src/base/text/one-line.js';
import { renderJson } from '../../../src/documents/yaml/json.js';
import { readYaml } from '../../../src/documents/yaml/read.js';
import { listOf } from '../../support/patterns.js';

const read = (text, limits?) => readYaml(Buffer.from(text), limits);
const json = (text) => {
  const reading = read(text);
  return reading.outcome === 'valid' ? renderJson(reading.document) : reading.errors[0].message;
};
const errorOf = (text, limits?) => read(text, limits).errors?.[0];

t.test('text that Puppet would crash on or mangle stays as written', async (t) => {
  for (const text of ['2024-01-15', '2024-01-15 10:00:00 Z', '::1', '::ffff:10.0.0.1', '0x_', '.e+1']) {
    t.equal(json(`v: ${text}`), `{"v":"${text}"}`);
    t.strictSame(read(`v: ${text}`).warnings, []);
  }
  t.equal(json('v: [::1, "\\ud83d\\ude00"]'), '{"v":["::1","😀"]}');
});

t.test('a heredoc with an indented marker, and a DOS end of file, read as clean text does', async (t) => {
  t.equal(json('    # web\n    ---\n    a: 1\n    b: 2\n'), '{"a":1,"b":2}');
  t.equal(json('a: 1\r\n\x1a'), '{"a":1}');
});

t.test('a surprising scalar warns with its line, its path and the quoted form', async (t) => {
  for (const text of '0644 007 80,443 22:22 1:30.5 1.10 1. +3120555 2024_01 80, 0.12345678901234567890'.split(' ')) {
    const { warnings } = read(`a:\n  - x\n  - ${text}\n`);
    t.match(warnings, listOf({ line: 3, path: 'a.1', mend: `write "${text}"` }), text);
  }
});

t.test('a scalar that means what it looks like gives no warning', async (t) => {
  t.strictSame(read('[0, -7, 1.0, 1.5, .5, 0.0000001, 1.0e+3, 1_000, 0x1F, yes, ~, 089, 1.2.3, "0644"]').warnings, []);
});

t.test('what Puppet silently drops or overrides is warned about', async (t) => {
  const cases = {
    'a: 1\nb: 2\na: 3': [3, /"a" appears twice/],
    'a: 1\n<<: {a: 2}': [2, /overrides the key "a"/],
    'x: &x [{a: 1}]\n<<: *x': [2, /cannot merge/],
    'a: 1\non: 2': [2, /boolean true/],
    'a: 1\n\ufeff---\nb: 2': [2, /first YAML document/],
    'a: :8080': [1, /leading colon/],
    'a: !vault x': [1, /tag/],
    'a: [\n]\n---\n[': [3, /first YAML document/],
  };
  for (const [text, [line, message]] of Object.entries(cases))
    t.match(read(text).warnings, listOf({ line, message }), text);
  t.strictSame(read('---\n<<: {a: 1}\na: 2\n...\n# end\n---\n').warnings, []);
});

t.test('a refusal names the line and the cause', async (t) => {
  const cases = {
    'a:\n\t- b': [2, /tab/],
    'a: 1\nb: "x\nc: 2\n': [2, /quote that opens here/],
    'a: 1\nb: [x,\nc: 2\n': [2, /bracket that opens here/],
    'a: [\n1,\n]\nb: c: d': [4, /not valid YAML/],
    '  a: 1\nb: 2': [2, /not valid YAML/],
    'a: 1\n# note\n: 2': [3, /key is missing/],
    'a: 1\r\nb: "C:\\dir"': [2, /backslash/],
    'a: "\\ud83d"': [1, /no Unicode character/],
    'a: "\\U00110000"': [1, /no Unicode character/],
    'a: 1\nb: %{facts.os}': [2, /starts with "%"/],
    'a: 1\nb:\xa02\n': [2, /no-break space/],
    'a: 1\nb=2\n\nc: 3': [2, /lacks its colon/],
    'a: *b': [1, /no anchor/],
    'a: &a [*a]': [1, /holds it/],
    'a: {{ b }}': [1, /used as a key/],
    'a:\n  - .inf': [2, /infinite/],
    'a: 1.0e+999': [1, /infinite/],
    'a: !!binary /w==': [1, /not UTF-8/],
    'a: !!set {b}': [1, /Ruby object/],
    'a: !!float x': [1, /not a number/],
    'a: !!omap [b]': [1, /one pair/],
  };
  for (const [text, [line, message]] of Object.entries(cases)) t.match(errorOf(text), { line, message }, quoted(text));
  t.match(readYaml(Buffer.from('\ufeffa: 12', 'utf16le').subarray(0, -1)), {
    errors: listOf({ message: /damaged UTF-16/ }),
  });
});

t.test('the tags that Rails and Foreman write on plain data give that data', async (t) => {
  const cases = {
    '!ruby/hash:ActiveSupport::HashWithIndifferentAccess\n  a: 1': '{"a":1}',
    '!ruby/hash:ActionController::Parameters {}': '{}',
    '!map:HashWithIndifferentAccess {a: 1}': '{"a":1}',
    '!ruby/hash-with-ivars:ActionController::Parameters\n  elements: {a: 1}\n  ivars:\n    :@permitted: false':
      '{"a":1}',
    '!ruby/object:ActionController::Parameters\n  parameters: !ruby/hash:Hashie::Mash {a: 1}\n  permitted: true':
      '{"a":1}',
    '!ruby/array:Hashie::Array [1]': '[1]',
    '!seq:List [1]': '[1]',
    '!ruby/array:List {internal: [1], ivars: {}}': '[1]',
    '!ruby/string:ActiveSupport::SafeBuffer 1': '"1"',
    '!ruby/string:ActiveSupport::SafeBuffer {str: "1", html_safe: true}': '"1"',
  };
  for (const [text, value] of Object.entries(cases)) {
    t.equal(json(`v: &v ${text}\nw: *v`), `{"v":${value},"w":${value}}`, text);
    t.strictSame(read(`v: ${text}`).warnings, []);
  }
  t.match(errorOf('v: !ruby/hash-with-ivars:X {a: 1}'), { message: /lacks the key "elements"/ });
  t.match(errorOf('v: !ruby/object:ActiveSupport::Duration {value: 1}'), { message: /Ruby object/ });
});

t.test('a look-alike character that breaks the syntax is named where it stands', async (t) => {
  const cases = {
    'a:\xa01\nb: 2': [1, /column 3 has a no-break space \(U\+00A0\)/],
    'p:\n  a:\xa01\n  b:\xa02\n  c: 3': [2, /column 5 has a no-break space/],
    'm: |\n  a:\xa0b\np:\n  a:\u202f1\n  b: 2': [4, /U\+202F/],
    'a:\u30001\nb: 2': [1, /special space \(U\+3000\)/],
    'a:\u200b 1\nb: 2': [1, /zero-width space/],
    'a\uff1a1\nb: 2': [1, /look-alike of the colon/],
    'a:\n  - b\n  \u2013 c': [3, /look-alike of the hyphen/],
    'a: \u201cb: c\u201d': [1, /column 4 has a curly quote/],
    'a: [b]\n\xa0\nc: 1': [2, /column 1 has a no-break space/],
    'a: "b"\xa0': [1, /column 7 has a no-break space/],
    'a: b\u2028c\nd: 1': [1, /hidden line break/],
    'a: 1\nb: c\x1b': [2, /column 5 has a control character \(U\+001B\)/],
    'a: 1\xa0# note\nb: c: d': [2, /does not fit/],
  };
  for (const [text, [line, message]] of Object.entries(cases)) t.match(errorOf(text), { line, message }, quoted(text));
});

t.test('a look-alike that Puppet takes for text is served with a warning, and ordinary text has none', async (t) => {
  for (const entry of [
    'a: \xa01',
    'a: b\xa0',
    'a\u200b: 1',
    '"a\ufeff": 1',
    'p\u0430ss: 1',
    'a: \u2018b\u2019',
    'a: {b:\xa01}',
  ])
    t.match(read(`z: 1\n${entry}`).warnings, listOf({ line: 2, message: /^column \d+ has .*\(U\+/ }), entry);
  const ordinary = ['it’s “so”', '10\xa0km', '日本語：テスト', '👨‍👩‍👧', 'пароль', 'a – b', '"\xa0"', '|\n  b:\xa0c'];
  for (const value of ordinary) t.strictSame(read(`é: ${value}`).warnings, [], value);
});

t.test('a document at a limit is read, and one past it is refused', async (t) => {
  const nested = (depth) => `${'['.repeat(depth)}1${']'.repeat(depth)}`;
  const indented = (depth) => `${Array.from({ length: depth }, (_, level) => `${' '.repeat(level)}a:`).join('\n')} 1`;
  for (const shape of [nested, indented]) {
    t.equal(read(shape(64)).outcome, 'valid');
    t.match(errorOf(shape(65)), { message: /limit of 64 levels/ });
  }
  t.match(errorOf('['.repeat(500_000)), { message: /limit of 64 levels/ });
  t.equal(read('a'.repeat(524_288)).outcome, 'valid');
  t.match(errorOf('a'.repeat(524_289)), { message: /limit of 524288/ });
  t.equal(read('[1, 2]', { nodes: 3 }).outcome, 'valid');
  t.match(errorOf('[1, 2, 3]', { nodes: 3 }), { message: /limit of 3 values/ });
});

t.test('aliases count against the limits as if written out', async (t) => {
  const chain = Array.from({ length: 70 }, (_, level) => `- &a${level + 1} [*a${level}]`).join('\n');
  t.match(errorOf(`- &a0 x\n${chain}`), { message: /levels/ });
  t.match(errorOf(`- &a ${'x'.repeat(100_000)}\n${'- *a\n'.repeat(30)}`), { message: /characters/ });
});

t.test('a fault on every line gives a bounded list of findings', async (t) => {
  const { warnings } = read('- 01\n'.repeat(5000));
  t.equal(warnings.length, 101);
  t.match(warnings.at(-1), { message: /first 100/ });
});

t.test('lines are found by key and by list index, through aliases too', async (t) => {
  const { lineOf } = read('a: &a\n  1: x\nb:\n  - y\n  # - no\n  -\n  - *a\n');
  const paths = [['a'], ['a', '1'], ['b', '0'], ['b', '1'], ['b', '2', '1'], ['c']];
  t.strictSame(paths.map(lineOf), [1, 2, 4, 6, 2, undefined]);
});
