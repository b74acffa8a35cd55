import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import t from 'tap';
import { CachedDocument } from '../../../src/store/mirror/document-cache.js';
import { decodeSnapshot, encodeSnapshot } from '../../../src/store/snapshot/format.js';

const text = fc.string({ unit: 'binary' });
const documents = fc.array(
  fc
    .tuple(text, text, fc.uint8Array())
    .map(([name, version, bytes]) => new CachedDocument({ name, version, bytes: Buffer.from(bytes) })),
);
const snapshots = fc.record({ source: text, verifiedAt: fc.nat(), host: documents, group: documents });
const encode = (snapshot) =>
  Buffer.concat(
    Array.from(
      encodeSnapshot(snapshot, () => {}),
      (piece) => Buffer.from(piece),
    ),
  );
const content = ({ source, verifiedAt, host, group }) => [
  source,
  verifiedAt,
  ...[host, group].map((held) => held.map(({ name, version, bytes }) => [name, version, bytes.toString('latin1')])),
];

t.test('any names and bytes survive a snapshot', async (t) => {
  const property = fc.property(snapshots, (one) =>
    assert.deepEqual(content(decodeSnapshot(encode(one))), content(one)),
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 4 }));
});

t.test('documents larger than a piece survive among small ones', async (t) => {
  const host = [10, 700_000, 10, 80_000, 900_000, 0].map(
    (size, n) => new CachedDocument({ name: `h${n}`, version: '1', bytes: Buffer.alloc(size, n) }),
  );
  const snapshot = { source: 'here', verifiedAt: 1, host, group: [] };
  t.ok(String(content(decodeSnapshot(encode(snapshot)))) === String(content(snapshot)));
});

t.test('a snapshot that is cut or altered anywhere is refused', async (t) => {
  const property = fc.property(snapshots, fc.nat(), fc.integer({ min: 1, max: 255 }), (snapshot, place, flip) => {
    const bytes = encode(snapshot);
    assert.throws(() => decodeSnapshot(bytes.subarray(0, place % bytes.length)));
    bytes[place % bytes.length] ^= flip;
    assert.throws(() => decodeSnapshot(bytes));
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 4, numRuns: 300 }));
});

t.test('a version 1 snapshot opens whole, and a later version is named', async (t) => {
  const stored = readFileSync(new URL('fixtures/version-1', import.meta.url));
  t.same(content(decodeSnapshot(stored)), [
    'the prefix puppet-enc/ in the local datacenter',
    1_797_724_800_000,
    [
      ['web1.example.com', '12', 'groups: [web]\n'],
      ['Empty', '13', ''],
    ],
    [['web', '11', 'classes: [nginx]\n']],
  ]);
  t.throws(() => decodeSnapshot(Buffer.from(String(stored).replace('"version":1', '"version":2'))), /has version 2/);
});
