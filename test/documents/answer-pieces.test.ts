import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { renderAnswer } from '../../src/documents/answer.js';
import { AnswerRenderer } from '../../src/documents/answer-pieces.js';
import { merge } from '../../src/documents/groups/merge.js';
import { hieraData } from '../../src/documents/hiera-data.js';
import { renderJson } from '../../src/documents/yaml/json.js';
import { equalValues } from '../../src/documents/yaml/value.js';

const name = fc.constantFrom('a', 'b', 'c', 'é😀', '<<', 'long'.repeat(70));
const scalar = fc.constantFrom(null, true, 1n, 1, 0, -0, Number.NaN, '', 'é\n😀', 'bulk'.repeat(600));
const mapOf = (value) => fc.array(fc.tuple(name, value), { maxLength: 5 }).map((entries) => new Map(entries));
const values = mapOf(fc.oneof(scalar, fc.array(scalar, { maxLength: 2 }), mapOf(scalar)));
const data = fc.tuple(values, values).map(([keys, options]) => hieraData(keys, options));
const document = fc.record(
  { classes: mapOf(values), parameters: values, data, environment: fc.constantFrom('one', 'two', 'agent-specified') },
  { requiredKeys: ['classes', 'parameters'] },
);
const bulk = (prefix) => new Map(Array.from({ length: 250 }, (_, n) => [`${prefix}${n}`, `value ${n}`]));
const join = (pieces) => Buffer.concat(pieces.map((piece) => Buffer.from(piece))).toString();

t.test('the pieces of an answer are its text, whatever the groups share and the host overrides', async (t) => {
  let shared = 0;
  const property = fc.property(fc.array(document, { maxLength: 3 }), document, (groups, host) => {
    const layers = groups.map((group, priority) => ({ document: { ...group, priority }, lineage: [] }));
    const { classification } = merge([...layers, { document: host }]);
    const pieces = new AnswerRenderer().render(classification, groups);
    if (pieces.some(Buffer.isBuffer)) shared++;
    assert.equal(join(pieces), renderAnswer(classification));
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 5, numRuns: 1000 }));
  t.ok(shared > 200, `${shared} answers shared some text`);
});

t.test('a large map that is merged without a copy reads as the copy would', async (t) => {
  const own = fc.array(fc.tuple(fc.constantFrom('a', 'b', 'c', 'x7', 'y0'), scalar), { maxLength: 3 });
  const layer = fc.tuple(own, fc.constantFrom(undefined, undefined, 'x', 'y')).map(([entries, prefix]) => {
    const map = new Map([...entries, ...(prefix ? bulk(prefix) : [])]);
    return { classes: new Map([['app', map]]), parameters: map, data: hieraData(map, new Map()) };
  });
  let joined = 0;
  const property = fc.property(fc.array(layer, { minLength: 1, maxLength: 3 }), layer, (groups, host) => {
    const layers = groups.map((group, priority) => ({ document: { ...group, priority }, lineage: [] }));
    const { classification } = merge([...layers, { document: host }]);
    const { parameters } = classification;
    // Each layer beats those before it, and a key keeps its first place, just as in a Map.
    const copy = new Map([...groups, host].flatMap((one) => [...one.parameters]));
    if (!(parameters instanceof Map)) joined++;
    assert.deepEqual([...parameters.keys()], [...copy.keys()]);
    assert.equal(parameters.size, copy.size);
    assert.ok(equalValues(copy, parameters));
    assert.equal(renderJson(parameters), renderJson(copy));
    const wanted = { classes: new Map([['app', copy]]), parameters: copy, data: hieraData(copy, new Map()) };
    assert.equal(join(new AnswerRenderer().render(classification, groups)), renderAnswer(wanted));
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 6, numRuns: 300 }));
  t.ok(joined > 50, `${joined} merges made no copy`);
});
