import fc from 'fast-check';
import t from 'tap';
import { decodeText } from '../../src/base/text/decode.js';
import { applyEdit, contentOf, conversionsOf, editableText } from '../../src/console/content.js';

const stored = (bytes) => contentOf({ text: decodeText(bytes).text, base64: bytes.toString('base64') });

t.test('text that was not changed is saved as the bytes that were stored, whatever they are', async (t) => {
  const changed = fc.sample(fc.uint8Array(), { seed: 8, numRuns: 500 }).filter((bytes) => {
    const original = stored(Buffer.from(bytes));
    return !Buffer.from(applyEdit(original, editableText(original)).bytes).equals(bytes);
  });
  t.strictSame(changed, []);
});

t.test('an edit keeps the line endings and the byte-order mark, and says what it cannot keep', async (t) => {
  const cases = [
    [Buffer.from('a: é\n'), 'a: é\nb: 2\n', /^$/],
    [Buffer.from('\ufeffa: é\r\n'), '\ufeffa: é\r\nb: 2\r\n', /^$/],
    [Buffer.from('a: é\r'), 'a: é\rb: 2\r', /^$/],
    [Buffer.from('#\na: é\r\n#\r\n'), '#\r\na: é\r\n#\r\nb: 2\r\n', /mixes line endings.*CRLF/],
    [Buffer.from('a: é\n', 'latin1'), 'a: é\nb: 2\n', /saved as UTF-8/],
    [Buffer.from('\ufeffa: é\r\n', 'utf16le'), 'a: é\r\nb: 2\r\n', /saved as UTF-8/],
  ] as const;
  for (const [bytes, saved, notice] of cases) {
    const original = stored(bytes);
    t.equal(Buffer.from(applyEdit(original, `${editableText(original)}b: 2\n`).bytes).toString(), saved);
    t.match(conversionsOf(original).join(' '), notice);
  }
});
