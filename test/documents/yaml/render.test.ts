import fc from 'fast-check';
import t from 'tap';
import { ExactValue, fromJson, renderJson } from '../../../src/documents/yaml/json.js';
import { readYaml } from '../../../src/documents/yaml/read.js';
import { renderYaml } from '../../../src/documents/yaml/render.js';
import { equalValues } from '../../../src/documents/yaml/value.js';
import { values } from '../generators.js';
import { spell } from '../ruby.js';

const read = (text) => readYaml(Buffer.from(text)).document;

t.test('YAML is written in block style with every string quoted', async (t) => {
  t.equal(
    renderYaml(read('{a: [x, {b: 1.0, c: []}, [1.0e+21, ~]], 2: {}, !!str <<: café}')),
    '"a":\n  - "x"\n  - "b": 1.0\n    "c": []\n  - - 1.0e+21\n    - null\n2: {}\n!!str "<<": "café"\n',
  );
});

t.test('any value reads back as it was written, with no warning', async (t) => {
  for (const value of fc.sample(values, { seed: 2, numRuns: 1000 })) {
    const reading = readYaml(Buffer.from(renderYaml(value)));
    // A key with a look-alike character in it is pointed out even in quotes.
    const warnings = reading.warnings.filter(({ message }) => !message.endsWith('as part of the key'));
    if (spell([reading.document, warnings]) !== spell([value, []])) t.fail(renderYaml(value));
    JSON.parse(renderJson(new ExactValue(value)));
  }
  t.pass();
});

t.test('JSON keeps the order, big integers and floats of values inside ordinary objects', async (t) => {
  const value = read('{b: [1.0, 9007199254740993], 2: x, __proto__: 1}');
  t.equal(
    renderJson({ line: 2, gone: undefined, at: new Date(0), list: [value, undefined], bare: new ExactValue(3) }),
    '{"line":2,"at":"1970-01-01T00:00:00.000Z","list":[{"b":[1.0,9007199254740993],"2":"x","__proto__":1},null],"bare":3.0}',
  );
});

t.test('parsed JSON becomes a value with whole numbers as integers', async (t) => {
  const text = '{"a":[1,1.5,null,true,"x"],"__proto__":{"b":1.0e+300}}';
  t.equal(spell(fromJson(JSON.parse(text))), spell(read(text)));
  t.throws(() => fromJson(JSON.parse(`${'['.repeat(65)}${']'.repeat(65)}`)), {
    kind: 'invalid',
    message: /limit of 64/,
  });
});

t.test('values are equal whatever the order of their keys, but not across types', async (t) => {
  t.ok(equalValues(read('{a: [1, {b: ~}], c: x}'), read('{c: x, a: [1, {b: ~}]}')));
  for (const pair of ['[1, 1.0]', '[1, "1"]', '[[1, 2], [2, 1]]', '[{a: ~}, {b: ~}]', '[[], {}]', '[[1], [1, 1]]']) {
    t.notOk(equalValues(...read(pair)), pair);
  }
});
