import fc from 'fast-check';
import t from 'tap';
import { readRevokedKey, renderRevokedKey } from '../../../src/certificates/revoked-keys/record.js';
import { RenewalWatcher } from '../../../src/certificates/revoked-keys/renewal-watcher.js';
import { RETENTION_MS, RevokedKeys } from '../../../src/certificates/revoked-keys/revoked-keys.js';
import { DirStore } from '../../../src/store/dir/dir-store.js';
import { scratch } from '../../support/scratch.js';

/** `ca.signed` maps names to the keys of their signed certificates. */
function setUp(t) {
  const clock = { now: Date.parse('2031-01-02T12:00:00Z') };
  const store = new DirStore(scratch(t));
  const keys = new RevokedKeys(store, () => clock.now);
  const ca = {
    signed: new Map(),
    asked: [],
    status: async () => ({ state: 'signed' }),
    async certificate(certname) {
      if (ca.down) throw new Error('down');
      ca.asked.push(certname);
      return ca.signed.has(certname) ? { publicKey: ca.signed.get(certname) } : undefined;
    },
  };
  const warnings = [];
  const watcher = new RenewalWatcher(keys, ca, {
    clock: () => clock.now,
    remove: async ({ certname }) => ca.signed.delete(certname),
    warn: (message) => warnings.push(message),
  });
  const after = (ms) => {
    clock.now += ms;
    return watcher.checkDue();
  };
  return { store, keys, ca, warnings, after };
}

t.test('a record reads as it was written, and a damaged or later one is ignored', async (t) => {
  const text = fc.string({ unit: 'grapheme' });
  const keys = fc.record({ certname: text, publicKey: text, fingerprints: fc.array(text), at: fc.nat() });
  const property = fc.property(
    keys,
    (key) => JSON.stringify(readRevokedKey(renderRevokedKey(key))) === JSON.stringify(key),
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 14 }));
  const good = JSON.parse(renderRevokedKey({ certname: 'a', publicKey: 'K', fingerprints: [], at: 0 }));
  for (const bad of [null, { ...good, version: 2 }, { ...good, at: 'soon' }, { ...good, public_key: 1 }]) {
    t.equal(readRevokedKey(Buffer.from(JSON.stringify(bad))), undefined);
  }
});

t.test('a key counts only under its own name, and survives an emptied store', async (t) => {
  const { store, keys } = setUp(t);
  await keys.add('Web1', 'K', ['F1']);
  await keys.add('Web1', 'K', ['F2']);
  for (const name of await store.names('spent')) await store.delete('spent', name);
  await keys.load();
  t.strictSame([keys.has('web1', 'K'), keys.has('web2', 'K'), keys.has('web1', 'L')], [true, false, false]);
  t.strictSame(keys.find('Web1', { fingerprint: 'F1' }).fingerprints, ['F2', 'F1']);
});

t.test('a key that the store refused is saved later', async (t) => {
  const { store, keys } = setUp(t);
  store.put = () => Promise.reject(new Error('down'));
  await t.rejects(keys.add('web1', 'K', []), /down/);
  delete store.put;
  const other = new RevokedKeys(store);
  t.equal(await other.hasNow('web1', 'K'), false);
  await keys.saveUnsaved();
  t.equal(await other.hasNow('web1', 'K'), true);
});

t.test('an old key is forgotten only after a check has found no certificate for it', async (t) => {
  const { store, keys, ca, warnings, after } = setUp(t);
  await keys.add('web1', 'K', []);
  ca.signed.set('web1', 'K');
  ca.down = true;
  await after(RETENTION_MS + 1);
  await after(600_000);
  t.strictSame([keys.all().length, warnings.length], [1, 1]);
  ca.down = false;
  await after(600_000);
  t.strictSame([keys.all().length, ca.signed.size], [1, 0]);
  await after(600_000);
  t.strictSame([keys.all(), await store.names('spent')], [[], []]);
});

t.test('the CA is asked about ten keys a second at most, and about each in turn', async (t) => {
  const { keys, ca, after } = setUp(t);
  for (let made = 0; made < 25; made++) await keys.add(`web${made}`, 'K', []);
  await after(1000);
  t.equal(ca.asked.length, 10);
  await after(1000);
  await after(1000);
  t.equal(new Set(ca.asked).size, 25);
});
