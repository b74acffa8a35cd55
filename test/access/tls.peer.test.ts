import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import t from 'tap';
import { loadAccess } from '../../src/access/access.js';
import { listOf } from '../support/patterns.js';
import { needs } from '../support/peers.js';
import { scratch } from '../support/scratch.js';
import { startService } from '../support/service.js';
import { accessFile, audited, lingeringClients, reload } from './callers.js';
import { expiringIn, makePki } from './pki.js';

if (needs(t, 'openssl')) {
  const [pki, otherPki] = await Promise.all([makePki(t), makePki(t)]);
  const ops = { name: 'ops', certificate: 'ops.test', rights: { read: '*', revoke: '*' } };
  const reader = { name: 'reader', rights: { read: '*.test' } };
  const dir = scratch(t, { 'access.yaml': accessFile(ops, reader) });
  const file = join(dir, 'access.yaml');
  const service = await startService(t, ['--dir', dir, '--access-file', file, ...pki.tlsArgs], { tls: pki.trust });
  const whoAmI = (options) => service.request('/v1/caller', options);
  const { tls } = await pki.issue('ops.test');

  t.test('a caller is told its name and its rights', async (t) => {
    const rights = { read: ['*'], write: [], revoke: ['*'] };
    t.strictSame((await whoAmI(tls)).json(), { name: 'ops', open: false, rights });
  });

  t.test('a token decides alone, so a wrong one does not fall back on the certificate', async (t) => {
    t.equal((await whoAmI({ ...tls, token: 'reader' })).json().name, 'reader');
    t.equal((await whoAmI({ ...tls, token: 'wrong' })).status, 401);
  });

  t.test(
    "a listed name is refused in an expired certificate, another CA's, and one not made for clients",
    async (t) => {
      const cases = [
        [await pki.issue('ops.test', expiringIn(-1)), /expired/],
        [await otherPki.issue('ops.test'), /not issued by a CA in --tls-ca/],
        [await pki.issue('ops.test', { extension: 'extendedKeyUsage=serverAuth' }), /failed verification/],
      ];
      for (const [issued, detail] of cases) {
        t.match((await whoAmI({ ...issued.tls, ...pki.trust })).json(), { status: 401, detail });
      }
    },
  );

  t.test('a changed CRL refuses a certificate with no signal, on kept-alive and resumed connections', async (t) => {
    const doomed = await pki.issue('ops.test', { file: 'doomed' });
    const clients = lingeringClients(t, service.url, doomed.tls);
    for (const ask of clients) t.equal((await ask()).status, 200);
    await pki.revoke(doomed);
    for (const ask of clients) t.strictSame(await ask(), { status: 401, skipped: true });
    const { fingerprint256 } = new X509Certificate(doomed.tls.cert);
    t.match(
      await audited(service, ({ reason }) => reason.includes(fingerprint256), 2),
      listOf({ outcome: 'refused' }, { outcome: 'refused' }),
    );
    t.equal((await whoAmI(tls)).status, 200, 'another certificate with that name still works');

    const whole = readFileSync(pki.crl, 'utf8');
    for (const bad of ['', whole.slice(0, 200), readFileSync(otherPki.crl)]) {
      writeFileSync(pki.crl, bad);
      t.strictSame([(await whoAmI(doomed.tls)).status, (await whoAmI(tls)).status], [401, 200], 'a bad CRL is ignored');
    }
    t.match(await reload(service), /reload failed.*--tls-crl: .*no CA in --tls-ca signed it/);
    await pki.publish();
  });

  t.test('a resumed connection that never showed a certificate is nobody', async (t) => {
    const [, ask] = lingeringClients(t, service.url, pki.trust);
    await ask();
    t.strictSame(await ask(), { status: 401, skipped: true });
  });

  t.test("another site cannot make a change with a browser's certificate", async (t) => {
    const change = async (headers, who = tls) =>
      (await service.request('/v1/certificates/a.test', { method: 'DELETE', headers, ...who })).status;
    const foreign = [{ origin: 'https://other.test' }, { origin: 'null' }, { 'sec-fetch-site': 'same-site' }];
    for (const headers of foreign) t.equal(await change(headers), 403, JSON.stringify(headers));
    for (const headers of [{}, { origin: service.url }, { 'sec-fetch-site': 'same-origin' }]) {
      t.equal(await change(headers), 501, 'it reaches the route, which has no CA');
    }
  });

  t.test('SIGHUP takes a new access file and a new certificate, and a bad one keeps the old', async (t) => {
    const served = async () => {
      const socket = connect({ host: '127.0.0.1', port: new URL(service.url).port, ...pki.trust });
      await once(socket, 'secureConnect');
      const { fingerprint256 } = socket.getPeerCertificate();
      socket.destroy();
      return fingerprint256;
    };
    const renewed = new X509Certificate((await pki.issueServer()).tls.cert).fingerprint256;
    writeFileSync(file, 'version: 1\ncallers: [');
    t.match(await reload(service), /reload failed.*--access-file/);
    t.equal((await whoAmI({ token: 'reader' })).status, 200);
    t.equal(await served(), renewed, 'the bad file does not hold the good one back');

    writeFileSync(file, accessFile(ops, { ...reader, name: 'successor' }));
    copyFileSync(otherPki.server.key, pki.server.key);
    t.match(await reload(service), /--tls-key: .*another certificate's key/);
    t.equal(await served(), renewed);
    t.equal((await whoAmI({ token: 'reader' })).status, 401);
    t.equal((await whoAmI({ token: 'successor' })).status, 200);
  });

  t.test('an expired or missing CRL, and a revoked intermediate, refuse every certificate', async (t) => {
    await pki.publish('-crl_lastupdate', '20200101000000Z', '-crl_nextupdate', '20210101000000Z');
    t.match((await whoAmI(tls)).json(), { status: 401, detail: /the CRL has expired/ });
    writeFileSync(pki.crl, readFileSync(pki.crl, 'utf8').replace(/^.*?END X509 CRL-----/s, ''));
    t.match((await whoAmI(tls)).json(), { status: 401, detail: /put its issuer's CRL in --tls-crl/ });
    await pki.revoke(pki.signing);
    t.match((await whoAmI(tls)).json(), { status: 401, detail: /comes from a CA that is revoked/ });
  });

  t.test('settings that would not protect are refused at start-up', async (t) => {
    const https = { tlsCert: otherPki.server.cert, tlsKey: otherPki.server.key };
    const cases = [
      [{ ...https, tlsCa: otherPki.caCert, accessFile: file }, /names client certificates; set .*--tls-crl/],
      [{ tlsCert: https.tlsCert }, /--tls-cert needs --tls-key/],
      [{ ...https, tlsCrl: otherPki.crl }, /--tls-crl needs --tls-ca/],
      [{ ...https, tlsCert: https.tlsKey }, /--tls-cert: .*no BEGIN CERTIFICATE line/],
      [{ accessFile: join(dir, 'missing') }, /--access-file: cannot read/],
    ];
    for (const [settings, message] of cases) t.throws(() => loadAccess(settings, () => {}), { kind: 'usage', message });
  });
}
