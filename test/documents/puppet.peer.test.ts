import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import t from 'tap';
import { renderAnswer } from '../../src/documents/answer.js';
import { describeFinding } from '../../src/documents/finding.js';
import { readHost } from '../../src/documents/host.js';
import { needs } from '../support/peers.js';
import { hostDocuments } from './generators.js';
import { catalogMeaning, readWithRuby } from './ruby.js';

/** Model-written cases: a stored document, and what it means or what its refusal must mention. */
const cases = JSON.parse(readFileSync(new URL('fixtures/documents.json', import.meta.url), 'utf8')).map((example) => ({
  ...example,
  reading: readHost(example.stored_base64 ? Buffer.from(example.stored_base64, 'base64') : Buffer.from(example.stored)),
}));

const answerOf = (reading) =>
  reading.outcome === 'valid' ? renderAnswer(reading.document) : describeFinding('refused', reading.errors[0]);
const meanings = (documents) => readWithRuby(documents).map(catalogMeaning);

t.test('Ruby reads the answer to each served case as the case means, and warnings come only where due', async (t) => {
  if (!needs(t, 'ruby')) return;
  const served = cases.filter(({ means }) => means);
  const wanted = meanings(served.map(({ means }) => means));
  const found = meanings(served.map(({ reading }) => answerOf(reading)));
  for (const [index, { name, reading, warns }] of served.entries()) {
    t.equal(found[index], wanted[index], name);
    if (warns !== undefined) t.equal(reading.warnings.length > 0, warns, `${name} warns: ${warns}`);
  }
});

t.test('the first error of each refused case says what is wrong', async (t) => {
  for (const { name, reading, refusal_mentions: words } of cases.filter(({ means }) => !means)) {
    t.equal(reading.outcome, 'invalid', name);
    for (const word of words) t.match(answerOf(reading), word, `${name} mentions ${word}`);
  }
});

t.test('Ruby reads a generated document the same before and after it is read and rendered', async (t) => {
  if (!needs(t, 'ruby')) return;
  const documents = fc.sample(hostDocuments, { seed: 5, numRuns: 1500 });
  const before = meanings(documents);
  const after = meanings(documents.map((document) => answerOf(readHost(Buffer.from(document)))));
  t.strictSame(
    documents.filter((_, index) => before[index].startsWith('unusable') || before[index] !== after[index]),
    [],
  );
});
