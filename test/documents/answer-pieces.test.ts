import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { renderAnswer } from '../../src/documents/answer.js';
import { AnswerRenderer } from '../../src/documents/answer-pieces.js';
import { merge } from '../../src/documents/groups/merge.js';
import { hieraData } from '../../src/documents/hiera-data.js';

const name = fc.constantFrom('a', 'b', 'c', 'é😀', '<<', 'long'.repeat(70));
const scalar = fc.constantFrom(null, true, 1n, 1, 0, -0, Number.NaN, '', 'é\n😀', 'bulk'.repeat(600));
const mapOf = (value) => fc.array(fc.tuple(name, value), { maxLength: 5 }).map((entries) => new Map(entries));
const values = mapOf(fc.oneof(scalar, fc.array(scalar, { maxLength: 2 }), mapOf(scalar)));
const data = fc.tuple(values, values).map(([keys, options]) => hieraData(keys, options));
const document = fc.record(
  { classes: mapOf(values), parameters: values, data, environment: fc.constantFrom('one', 'two', 'agent-specified') },
  { requiredKeys: ['classes', 'parameters'] },
);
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
