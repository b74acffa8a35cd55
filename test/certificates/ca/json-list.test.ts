import fc from 'fast-check';
import t from 'tap';
import { JsonListReader } from '../../../src/certificates/ca/json-list.js';

function read(text, size = 3) {
  const items = [];
  const reader = new JsonListReader((item) => items.push(item));
  const bytes = Buffer.from(text);
  for (let at = 0; at < bytes.length; at += size) reader.write(bytes.subarray(at, at + size));
  reader.end();
  return items;
}

t.test('a list gives what JSON.parse gives, however it is cut into chunks', async (t) => {
  const awkward = fc.string({ unit: fc.constantFrom(...'{}[]",\\é ') });
  const lists = fc.array(fc.dictionary(awkward, fc.oneof(awkward, fc.jsonValue({ maxDepth: 2 }))));
  const property = fc.property(lists, fc.nat(2), fc.integer({ min: 1, max: 50 }), (list, indent, size) => {
    const text = JSON.stringify(list, null, indent);
    return JSON.stringify(read(text, size)) === JSON.stringify(JSON.parse(text));
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 3, numRuns: 200 }));
});

t.test('a list that is cut short is refused, and so is anything else', async (t) => {
  for (const text of ['', '[', '[{}', '[{},', '[{"a":"}]', '{}', '[1]', '[{}{}]', '[{},]', '[]{}', '<html>']) {
    t.throws(() => read(text), text);
  }
  t.throws(() => read(`[{"a":"${'x'.repeat(2_000_000)}"}]`, 65_536));
});
