import t from 'tap';
import { nearest } from '../../../src/base/text/nearest.js';

const known = ['classes', 'parameters', 'host', 'Match'];

t.test('a slip of one or two keys finds its word, in any letter case', async (t) => {
  const slips = { clases: 'classes', PARAMTERES: 'parameters', hots: 'host', hosts: 'host', match: 'Match' };
  for (const [typed, meant] of Object.entries(slips)) t.equal(nearest(typed, known), meant);
});

t.test('another word finds nothing', async (t) => {
  for (const word of ['', 'name', 'hat', 'cluster', 'x'.repeat(100_000)]) t.equal(nearest(word, known), undefined);
});

t.test('the closest candidate wins, and the first of equals', async (t) => {
  t.equal(nearest('webserver1', new Set(['webserver22', 'webserver2', 'webserver3'])), 'webserver2');
});
