import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import t from 'tap';
import { readCertificates } from '../../../src/certificates/ca/certificate.js';
import { readCrls } from '../../../src/certificates/ca/crl.js';
import { MAX_CSR_BYTES, readCsr } from '../../../src/certificates/ca/csr.js';
import { pemBlocks } from '../../../src/certificates/ca/pem.js';
import { PUPPET_OIDS } from '../../../src/documents/oids.js';
import { expiringIn, makePki } from '../../access/pki.js';
import { needs } from '../../support/peers.js';
import { mustRun } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';

const CONFIG = `[req]
prompt = no
utf8 = yes
distinguished_name = subject
attributes = attributes
req_extensions = extensions
[subject]
CN = web1.test
[attributes]
challengePassword = open-sesame
[extensions]
1.3.6.1.4.1.34380.1.1.13 = ASN1:FORMAT:UTF8,UTF8String:café
1.3.6.1.4.1.34380.1.1.12 = DER:70:72:6f:64
1.3.6.1.4.1.34380.1.2.300 = ASN1:IA5String:private
1.3.6.1.4.1.34380.1.2.329800735698586629295641978511506172918 = ASN1:FORMAT:UTF8,BMPString:żółw
1.3.6.1.4.1.343801.1.1.1 = ASN1:UTF8String:foreign
subjectAltName = DNS:puppet, IP:192.0.2.1
`;

const asPem = (bytes) =>
  `-----BEGIN CERTIFICATE REQUEST-----\n${bytes.toString('base64')}\n-----END CERTIFICATE REQUEST-----\n`;

if (needs(t, 'openssl')) {
  const cwd = scratch(t, { 'req.cnf': CONFIG });
  const makeCsr = (...args) =>
    mustRun('openssl', ['req', '-new', '-config', 'req.cnf', '-nodes', '-keyout', 'key', ...args], { cwd });
  const ec = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256'];
  const pem = await makeCsr('-newkey', 'rsa:2048');

  t.test('a request gives its name, its password, its trusted extensions and its alternative names', async (t) => {
    const csr = readCsr(pem);
    t.hasStrict(csr, { commonName: 'web1.test', challengePassword: 'open-sesame', signatureValid: true });
    t.strictSame(Object.fromEntries(csr.extensions), {
      pp_role: 'café',
      pp_environment: 'prod',
      '1.3.6.1.4.1.34380.1.2.300': 'private',
      '1.3.6.1.4.1.34380.1.2.329800735698586629295641978511506172918': 'żółw',
    });
    t.strictSame(csr.altNames, ['DNS:puppet', 'IP:192.0.2.1']);
    t.strictSame(readCsr(`Text first\n${pem}`.replaceAll('\n', '\r\n').replaceAll('CERT', 'NEW CERT')), csr);
  });

  t.test('signatures of every usual kind are verified', async (t) => {
    const kinds = [
      ['-key', 'key', '-sha512'],
      ['-key', 'key', '-sigopt', 'rsa_padding_mode:pss'],
      ec,
      ['-newkey', 'ed25519'],
    ];
    for (const args of kinds) t.ok(readCsr(await makeCsr(...args)).signatureValid, args.join(' '));
  });

  t.test('an ambiguous, cut or oversized request is refused', async (t) => {
    t.equal(readCsr(await makeCsr(...ec, '-subj', '/CN=a/CN=b')).commonName, undefined);
    const [bytes] = pemBlocks(pem, 'CERTIFICATE REQUEST');
    const twice = Buffer.from(bytes.toString('hex').replace('828c4c01010c', '828c4c01010d'), 'hex');
    const cases = [
      [asPem(twice), /extension .* twice/],
      [asPem(Buffer.concat([bytes, Buffer.from([0])])), /malformed/],
      [asPem(Buffer.from('3080'.repeat(10_000), 'hex')), /malformed/],
      [pem + pem, /several/],
      [pem.slice(0, 300), /cut short/],
      ['', /no BEGIN/],
      [pem.padEnd(MAX_CSR_BYTES + 1), /over the limit/],
    ];
    for (const [text, message] of cases) t.throws(() => readCsr(text), { kind: 'usage', message });
  });

  t.test('a request with a changed byte never passes with other contents', async (t) => {
    const [bytes] = pemBlocks(pem, 'CERTIFICATE REQUEST');
    const contents = ({ fingerprint: _, extensions, ...rest }) => JSON.stringify([rest, ...extensions]);
    const property = fc.property(fc.nat(bytes.length - 1), fc.integer({ min: 1, max: 255 }), (at, flip) => {
      const changed = Buffer.from(bytes);
      changed[at] ^= flip;
      try {
        const csr = readCsr(asPem(changed));
        return !csr.signatureValid || contents(csr) === contents(readCsr(pem));
      } catch (error) {
        return error.kind === 'usage';
      }
    });
    t.doesNotThrow(() => fc.assert(property, { seed: 3, numRuns: 1000 }));
  });

  t.test('a CRL chain gives each issuer its own serials, whatever their size', async (t) => {
    const pki = await makePki(t);
    const issued = await pki.issue('a.test', expiringIn(20_000));
    await pki.revoke(issued);
    const [leaf] = readCertificates(issued.tls.cert);
    t.equal(BigInt(`0x${leaf.serial}`), BigInt(`0x${leaf.x509.serialNumber}`));
    t.strictSame([leaf.notBefore, leaf.notAfter], [new Date(leaf.x509.validFrom), new Date(leaf.x509.validTo)]);
    const authorities = readCertificates(pki.trust.ca);
    const crls = readCrls(readFileSync(pki.crl, 'utf8'));
    t.strictSame(
      crls.map((crl) => [[...crl.serials], authorities.map(crl.isSignedBy)]),
      [
        [[leaf.serial], [true, false]],
        [[], [false, true]],
      ],
    );
  });
}

if (needs(t, 'ruby', 'puppet')) {
  t.test('every short name that Puppet has is in the table', async (t) => {
    const script = 'require "puppet"; puts Puppet::SSL::Oids::PUPPET_OIDS.to_json';
    const named = JSON.parse(await mustRun('ruby', ['-rjson', '-e', script])).filter(([, name]) =>
      name.startsWith('pp_'),
    );
    t.ok(named.length > 25);
    t.strictSame(
      named.map(([oid]) => PUPPET_OIDS.get(oid)),
      named.map(([, name]) => name),
    );
  });
}
