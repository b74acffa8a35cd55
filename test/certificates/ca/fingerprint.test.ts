import fc from 'fast-check';
import t from 'tap';
import { parseFingerprint } from '../../../src/certificates/ca/fingerprint.js';
import { parsePuppetserverUrl } from '../../../src/certificates/ca/settings.js';
import { readStatus } from '../../../src/certificates/ca/status.js';

t.test("every common spelling of a fingerprint gives Puppet's", async (t) => {
  const digests = fc.constantFrom(20, 32, 64).chain((size) => fc.uint8Array({ minLength: size, maxLength: size }));
  const labels = fc.constantFrom('', '(SHA256) ', 'SHA256 Fingerprint=', 'sha1 Fingerprint=', 'sha256:', 'SHA-512 ');
  const property = fc.property(
    digests,
    labels,
    fc.constantFrom('', ':', ' ', '-'),
    fc.boolean(),
    (bytes, label, gap, upper) => {
      const pairs = [...bytes].map((byte) => byte.toString(16).padStart(2, '0'));
      const spelt = upper ? pairs.join(gap).toUpperCase() : pairs.join(gap);
      return parseFingerprint(`${label}${spelt}\r\n`) === pairs.join(':').toUpperCase();
    },
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 3 }));
});

t.test('an empty, partial or MD5 fingerprint is refused', async (t) => {
  for (const given of ['', 'AB:CD', 'a'.repeat(32), 'a'.repeat(63), 'g'.repeat(64), 'null']) {
    t.throws(() => parseFingerprint(given), { kind: 'usage', message: /is not a fingerprint/ });
  }
});

t.test("a status keeps the CA's meaning, and any other shape is refused", async (t) => {
  const status = { name: 'a', state: 'signed', fingerprint: 'ab'.repeat(32), not_after: '2031-12-19T00:24:45UTC' };
  const fingerprint = Array(32).fill('AB').join(':');
  t.strictSame(readStatus(status), {
    certname: 'a',
    state: 'signed',
    fingerprint,
    fingerprints: [fingerprint],
    altNames: [],
    isAdministrator: false,
    serial: undefined,
    notBefore: undefined,
    notAfter: '2031-12-19T00:24:45Z',
  });
  t.strictSame(readStatus({ ...status, subject_alt_names: ['DNS:b'] }).altNames, ['DNS:b']);
  for (const bad of [null, [], {}, { ...status, state: 'gone' }, { ...status, fingerprint: null }]) {
    t.throws(() => readStatus(bad));
  }
});

t.test("the CA's URL must be HTTPS, and may end in the API's path", async (t) => {
  for (const path of ['', '/', '/puppet-ca', '/puppet-ca/v1/']) {
    t.equal(parsePuppetserverUrl(`https://Puppet:8140${path}`), 'https://puppet:8140');
  }
  for (const bad of ['http://puppet', 'puppet:8140', 'https://me:secret@puppet'])
    t.throws(() => parsePuppetserverUrl(bad));
});
