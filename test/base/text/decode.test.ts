import fc from 'fast-check';
import t from 'tap';
import { decodeText } from '../../../src/base/text/decode.js';

const utf16 = (text) => Buffer.from(text, 'utf16le');
const utf32 = (text) => Buffer.from(Uint32Array.from([...text], (character) => character.codePointAt(0)).buffer);
const encoders = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-16LE': utf16,
  'UTF-16BE': (text) => utf16(text).swap16(),
  'UTF-32LE': utf32,
  'UTF-32BE': (text) => utf32(text).swap32(),
};

for (const [name, encode] of Object.entries(encoders)) {
  t.test(`${name} is read with or without a byte-order mark`, async (t) => {
    for (const text of ['owner: café 😀 日本\r\n', 'a', '']) {
      t.strictSame(decodeText(encode(text)), { text });
      t.strictSame(decodeText(encode(`\ufeff${text}`)), { text });
    }
  });
}

t.test('bytes that are not UTF-8 are read as windows-1252, and the guess is told', async (t) => {
  t.strictSame(decodeText(Buffer.from([0x63, 0xe9, 0x80, 0x85, 0x93, 0x9f])), {
    text: 'cé€…“Ÿ',
    guessed: 'windows-1252',
  });
});

t.test('a stray byte leaves the UTF-8 around it whole', async (t) => {
  const bytes = Buffer.concat([Buffer.from('Müller '), Buffer.from([0xe9])]);
  t.strictSame(decodeText(bytes), { text: 'Müller é', guessed: 'windows-1252' });
});

t.test('a stray NUL does not make UTF-8 pass for UTF-16', async (t) => {
  t.strictSame(decodeText(Buffer.from('classes: [base]\0')), { text: 'classes: [base]\0' });
});

t.test('cut or malformed wide text is told as damaged', async (t) => {
  t.equal(decodeText(utf16('\ufeffabc').subarray(0, 7)).guessed, 'damaged UTF-16');
  t.strictSame(decodeText(utf16('\ufeffa\ud83d')), { text: 'a\ufffd', guessed: 'damaged UTF-16' });
  t.equal(decodeText(Buffer.concat([utf32('\ufeffa'), Buffer.from([1, 2, 3, 4])])).guessed, 'damaged UTF-32');
});

t.test('only the given view of a larger buffer is read, and no bytes are changed', async (t) => {
  fc.assert(
    fc.property(fc.array(fc.constantFrom(0, 0, 0x61, 0xfe, 0xff, 0xef, 0xbb, 0xbf, 0xd8)), (list) => {
      const padded = Uint8Array.from([1, ...list, 1]);
      const { text } = decodeText(padded.subarray(1, -1));
      return text === decodeText(Uint8Array.from(list)).text && `${padded}` === `${[1, ...list, 1]}`;
    }),
    { seed: 1, numRuns: 2000 },
  );
  t.pass();
});
