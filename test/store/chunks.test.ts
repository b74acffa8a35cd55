import fc from 'fast-check';
import t from 'tap';
import { planChunks } from '../../src/store/chunks.js';
import { isDocumentName, parseNames } from '../../src/store/consul/replies.js';

const name = fc.string({
  unit: fc.constantFrom('a', 'b', 'B', '1', '.', '/', '"', '\\', '😀'),
  minLength: 1,
  maxLength: 5,
});

t.test('chunks hold every name once, within the size, and exactly the names under their start', async (t) => {
  const property = fc.property(
    fc.uniqueArray(name, { maxLength: 80 }),
    fc.integer({ min: 1, max: 8 }),
    (names, most) => {
      const chunks = planChunks(names.sort(), most);
      const exact = ({ start, names: held }) =>
        start === undefined ||
        (held.length <= most && String(held) === String(names.filter((one) => one.startsWith(start))));
      return chunks.every(exact) && String(chunks.flatMap((chunk) => chunk.names).sort()) === String(names);
    },
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 4, numRuns: 500 }));
});

t.test('a key listing parsed in slices equals the listing, compact or indented', async (t) => {
  const names = fc.sample(name, { seed: 4, numRuns: 40_000 }).map((odd, n) => (n % 2 ? `${odd}","p/host/` : odd));
  for (const indent of [0, 4]) {
    const body = Buffer.from(
      JSON.stringify(
        names.map((one) => `p/host/${one}`),
        null,
        indent,
      ),
    );
    t.equal((await parseNames(body, 'p/host/')).join('\n'), names.filter(isDocumentName).join('\n'));
  }
});
