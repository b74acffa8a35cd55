import { X509Certificate } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import t from 'tap';
import { accessFile, audited, lingeringClients } from '../access/callers.js';
import { answerWith } from '../support/fault-proxy.js';
import { needs } from '../support/peers.js';
import { cli, mustRun } from '../support/processes.js';
import { PUPPET } from '../support/puppet.js';
import { scratch } from '../support/scratch.js';
import { fingerprintOf, serviceFor, tlsOf, useCa, when } from './fixture.js';

if (needs(t, ...PUPPET)) {
  const ca = await useCa(t);
  const proxy = await ca.proxy(t);
  const [own, ops] = [await ca.node('own'), await ca.node('ops')];
  const callers = [
    { name: 'team', rights: { read: `team-*.${ca.domain}` } },
    { name: 'ops', certificate: ops.certname, rights: { read: '*' } },
  ];
  // A copy of the CRL, which no revocation updates.
  const files = scratch(t, { access: accessFile(...callers), crl: readFileSync(ca.crl) });
  const https = await ca.node('https', ['-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1']);
  const service = await serviceFor(t, ca, [
    ...['--ca-url', proxy.url, '--ca-client-cert', own.cert, '--ca-client-key', own.key, '--protect', 'Vault?.*'],
    ...['--listen', 'http://127.0.0.1:0', '--listen', '127.0.0.1:0', '--access-file', join(files, 'access')],
    ...['--tls-cert', https.cert, '--tls-key', https.key, '--tls-ca', ca.caCert, '--tls-crl', join(files, 'crl')],
  ]);
  const command = (...args) => cli(args, { env: service.env });

  t.test('a signed certificate is revoked and deleted, audited and counted, and a repeat is success', async (t) => {
    const node = await ca.node('signed');
    const fingerprint = fingerprintOf(node);
    t.hasStrict(await service.remove(node.certname.toUpperCase()), {
      certname: node.certname,
      outcome: 'revoked',
      fingerprint,
    });
    t.equal(await ca.stateOf(node.certname), 'absent');
    t.match(await service.remove(node.certname), { outcome: 'absent', detail: /no certificate or request/ });
    const lines = await audited(service, ({ name }) => name === node.certname, 2);
    t.hasStrict(lines, [
      { who: 'admin', what: 'certificate.remove', fingerprint, outcome: 'revoked' },
      { outcome: 'absent' },
    ]);
    t.equal(lines.length, 2);
    t.strictSame(await Promise.all(['revoked', 'absent', 'failed'].map(service.removalCount)), [1, 1, 0]);
  });

  t.test('an already revoked certificate is deleted', async (t) => {
    const { certname } = await ca.node('revoked');
    await ca.setState(certname, 'revoked');
    t.hasStrict(await service.remove(certname), { outcome: 'already-revoked' });
    t.equal(await ca.stateOf(certname), 'absent');
  });

  t.test('a pending request is deleted', async (t) => {
    const { certname } = await ca.pending('pending');
    const shown = (await service.request(`/v1/certificates/${certname}`)).json();
    t.equal(shown.state, 'requested');
    t.hasStrict(await service.remove(certname), { outcome: 'request-deleted', fingerprint: shown.fingerprint });
    t.equal(await ca.stateOf(certname), 'absent');
  });

  t.test(
    "a request beside a certificate goes with it, unless only the certificate's fingerprint was given",
    async (t) => {
      const node = await ca.node('both');
      const request = join(ca.directory, `ca/requests/${node.certname}.pem`);
      writeFileSync(
        request,
        await mustRun('openssl', ['req', '-new', '-key', node.key, '-subj', `/CN=${node.certname}`]),
      );
      t.hasStrict(await service.decommission(node.certname, fingerprintOf(node)), {
        certificate: { outcome: 'revoked', request: 'kept' },
      });
      t.strictSame([await ca.stateOf(node.certname), existsSync(request)], ['revoked', true]);
      t.hasStrict(await service.remove(node.certname), { outcome: 'already-revoked', request: 'deleted' });
      t.strictSame([await ca.stateOf(node.certname), existsSync(request)], ['absent', false]);
    },
  );

  t.test('only the right fingerprint removes, and a mangled or misspelt one is refused', async (t) => {
    const node = await ca.node('picky');
    t.hasStrict(await service.remove(node.certname, 'ab'.repeat(32)), {
      outcome: 'kept',
      fingerprint: fingerprintOf(node),
    });
    for (const query of ['fingerprint=', 'fingerprint=AB:CD', `fingerprnt=${'ab'.repeat(32)}`]) {
      t.equal((await service.request(`/v1/certificates/${node.certname}?${query}`, { method: 'DELETE' })).status, 400);
    }
    t.equal(await ca.stateOf(node.certname), 'signed');
    const sha1 = await mustRun('openssl', ['x509', '-noout', '-fingerprint', '-sha1', '-in', node.cert]);
    t.hasStrict(await service.remove(node.certname, sha1), { outcome: 'revoked' });
  });

  t.test('calls for one name run one at a time', async (t) => {
    const { certname } = await ca.node('raced');
    const replies = await Promise.all(Array.from({ length: 5 }, () => service.remove(certname)));
    t.strictSame(replies.map(({ outcome }) => outcome).sort(), ['absent', 'absent', 'absent', 'absent', 'revoked']);
    t.equal(await ca.stateOf(certname), 'absent');
  });

  t.test("the service's own names, listed names and CA administrators are protected", async (t) => {
    // Only the server's own certificate has pp_cli_auth, and other tests need it, so no change may reach the CA.
    const administrator = { ...ca.admin, certname: 'localhost' };
    proxy.fault = when(/^(PUT|DELETE)/, answerWith(500, 'the protection failed'));
    t.teardown(() => {
      proxy.fault = undefined;
    });
    const cases = [
      [own, /own name/],
      [https, /own name/],
      [await ca.node('vault1'), /matches --protect vault\?\.\*/],
      [administrator, /pp_cli_auth/],
    ];
    for (const [{ certname }, detail] of cases) {
      t.match(await service.remove(certname), { status: 403, detail });
      t.match(await service.decommission(certname), { status: 403, detail });
      t.equal(await ca.stateOf(certname), 'signed');
    }
    const lines = await audited(service, ({ name }) => name === administrator.certname);
    t.hasStrict(lines[0], { outcome: 'refused', fingerprint: fingerprintOf(administrator) });
  });

  t.test('a list shows a caller only its own names, with state, fingerprint and expiry', async (t) => {
    const [signed, pending] = [await ca.node('team-a'), await ca.pending('team-b')];
    const list = async (query) => (await service.request(`/v1/certificates${query}`, { token: 'team' })).json();
    const { certificates } = await list('');
    t.strictSame(
      certificates.map(({ certname, state }) => [certname, state]),
      [
        [signed.certname, 'signed'],
        [pending.certname, 'requested'],
      ],
    );
    t.equal(certificates[0].fingerprint, fingerprintOf(signed));
    t.equal(Date.parse(certificates[0].not_after), Date.parse(new X509Certificate(readFileSync(signed.cert)).validTo));
    t.strictSame((await list('?state=requested')).certificates, [certificates[1]]);
  });

  t.test('the commands list, show and revoke', async (t) => {
    const node = await ca.node('cli');
    const fingerprint = fingerprintOf(node);
    t.match(
      (await command('cert', 'list', '--state', 'signed')).stdout,
      new RegExp(`${node.certname} +signed +20.*Z +${fingerprint}`),
    );
    t.match((await command('cert', 'show', node.certname)).stdout, `fingerprint  ${fingerprint}`);
    t.hasStrict(await command('cert', 'revoke', node.certname, '--fingerprint', fingerprint), {
      status: 0,
      stdout: `${node.certname}: the certificate was revoked, and is now deleted\n`,
    });
    t.equal((await command('cert', 'show', node.certname)).status, 1);
  });

  t.test('a caller that the service has revoked is refused at once, before any CRL file shows it', async (t) => {
    const clients = lingeringClients(t, service.urls[1], tlsOf(ca, ops));
    for (const ask of clients) t.equal((await ask()).status, 200);
    // A slow removal would otherwise outlast the idle connection.
    let removing = true;
    const removal = service.remove(ops.certname).finally(() => {
      removing = false;
    });
    while (removing) await Promise.all([setTimeout(200), ...clients.map((ask) => ask())]);
    t.hasStrict(await removal, { outcome: 'revoked' });
    for (const ask of clients) t.strictSame(await ask(), { status: 401, skipped: true });
  });
}
