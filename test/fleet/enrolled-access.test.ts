import fc from 'fast-check';
import t from 'tap';
import { matchesGlob } from '../../src/base/text/glob.js';
import { includesGlob } from '../../src/fleet/groups-in-doubt.js';

t.test('a glob is said to include another only if it fits every name that the other fits', async (t) => {
  const text = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 4 });
  const glob = text('a', 'b', '*', '?');
  let telling = 0;
  const property = fc.property(glob, glob, text('a', 'b'), (outer, inner, name) => {
    if (!includesGlob(outer, inner) || !matchesGlob(inner, name)) return true;
    telling++;
    return matchesGlob(outer, name);
  });
  fc.assert(property, { seed: 5, numRuns: 20_000 });
  t.ok(telling > 500, 'many cases had both');
});
