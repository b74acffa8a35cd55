import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import t from 'tap';
import { decode, encode } from './backups.js';

const FIXTURE = readFileSync(new URL('fixtures/version-1.backup', import.meta.url));

t.test('a version 1 backup opens, as it must in every later release', async (t) => {
  t.strictSame(decode(FIXTURE), {
    created: '2026-12-01T08:00:00.000Z',
    source: 'Consul at http://127.0.0.1:8500 (puppet-enc/)',
    partial: false,
    documents: [
      { folder: 'group', name: 'web', bytes: Buffer.from('classes: [nginx]\n') },
      { folder: 'host', name: 'Web1', bytes: Buffer.from('# kept\r\ngroups: [web]\r\n') },
      { folder: 'host', name: 'é/b', bytes: Buffer.from([0xff, 0, 0xfe]) },
      { folder: 'host', name: 'empty', bytes: Buffer.alloc(0) },
    ],
  });
});

t.test('any names and bytes come back as they went in', async (t) => {
  const document = fc.record(
    {
      folder: fc.constantFrom('host', 'group'),
      name: fc.string({ unit: 'binary' }),
      bytes: fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    },
    { noNullPrototype: true },
  );
  for (const documents of fc.sample(fc.uniqueArray(document, { selector: ({ name }) => name }), {
    seed: 7,
    numRuns: 50,
  })) {
    const backup = { created: 'then', source: 'there', partial: true, documents };
    t.strictSame(decode(await encode(backup)), backup);
  }
});

t.test('a backup that PowerShell or an editor saved again reads the same', async (t) => {
  const saved = `\ufeff${FIXTURE.toString().replaceAll('\n', '\r\n')}\r\n`;
  for (const encoding of ['utf8', 'utf16le']) t.strictSame(decode(Buffer.from(saved, encoding)), decode(FIXTURE));
});

t.test('a backup that is cut, or changed at any byte, is refused', async (t) => {
  const opens = (bytes) => {
    try {
      return Boolean(decode(bytes));
    } catch (error) {
      return error.kind !== 'invalid';
    }
  };
  const places = [...FIXTURE.subarray(0, -1).keys()];
  t.strictSame(
    places.filter((at) => opens(FIXTURE.subarray(0, at)) || opens(FIXTURE.with(at, FIXTURE[at] ^ 2))),
    [],
  );
  t.throws(() => decode(FIXTURE.toString().replace('"version":1', '"version":3')), /not a version 1 or 2 backup/);
});
