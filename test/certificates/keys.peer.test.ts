import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { accessFile, audited } from '../access/callers.js';
import { startConsul } from '../support/consul.js';
import { needs } from '../support/peers.js';
import { cli, mustRun, ROOT } from '../support/processes.js';
import { PUPPET } from '../support/puppet.js';
import { scratch } from '../support/scratch.js';
import { request, startService } from '../support/service.js';
import { until } from '../support/wait.js';
import { byKey, publicKeyOf, serviceFor, tlsOf, useCa } from './fixture.js';

/** The rights that the first release's read-write policy gave. */
const RELEASED_POLICY = ['', 'host/', 'group/', 'enrolment/', 'spent/']
  .map((folder) => `key_prefix "puppet-enc/${folder}" { policy = "${folder ? 'write' : 'list'}" }`)
  .join('\n');

if (needs(t, 'consul', ...PUPPET)) {
  const [ca, consul] = await Promise.all([useCa(t), startConsul(t, { acl: true })]);
  const service = await serviceFor(t, ca);
  const requestFor = ({ certname, key }) =>
    mustRun('openssl', ['req', '-new', '-key', key, '-subj', `/CN=${certname}`]);

  t.test('a public key removes only its own certificate or request', async (t) => {
    const [old, pending] = [await ca.node('rebuilt'), await ca.pending('pending')];
    t.hasStrict(await service.remove(old.certname, byKey(pending)), { outcome: 'kept', ...byKey(old) });
    t.hasStrict(await service.remove(pending.certname, byKey(old)), { outcome: 'kept', ...byKey(pending) });
    t.hasStrict(await service.remove(pending.certname, byKey(pending)), { outcome: 'request-deleted' });
    const args = ['cert', 'revoke', old.certname, '--public-key', publicKeyOf(old).replaceAll(':', '').toLowerCase()];
    t.match((await cli(args, { env: service.env })).stdout, /the certificate was revoked, and is now deleted\n$/);

    const rebuilt = await ca.node('rebuilt');
    const late = await service.remove(old.certname, byKey(old));
    t.strictSame([late.outcome, late.deleted_certificates], ['kept', undefined]);
    await ca.forget(rebuilt.certname);
    t.hasStrict(await service.remove(old.certname, byKey(old)), { outcome: 'absent' });
    t.notOk(ca.isOnCrl(rebuilt), 'a late retry spares the rebuilt machine, on file or not');
    for (const guard of [
      { public_key: '' },
      { public_key: 'ab'.repeat(20) },
      { ...byKey(old), fingerprint: 'ab'.repeat(32) },
    ]) {
      t.hasStrict(await service.remove(old.certname, guard), { status: 400 });
    }
  });

  t.test("with a public key, the machine's own request goes with its certificate, and another's stays", async (t) => {
    const [node, other] = [await ca.node('both'), await ca.node('other')];
    const file = join(ca.directory, `ca/requests/${node.certname}.pem`);
    writeFileSync(file, await requestFor({ ...node, key: other.key }));
    t.hasStrict(await service.remove(node.certname, byKey(node)), { outcome: 'revoked', request: 'kept' });
    writeFileSync(file, await requestFor(node));
    t.hasStrict(await service.remove(node.certname, byKey(node)), { outcome: 'already-revoked', request: 'deleted' });
  });

  t.test('a key is remembered across a restart under the released policy, and a new key is left alone', async (t) => {
    const { env } = await consul.grant(RELEASED_POLICY);
    const first = await serviceFor(t, ca, [], { env });
    const [innocent, node] = [await ca.node('innocent'), await ca.node('restarted')];
    for (const { certname } of [innocent, node]) t.equal((await first.remove(certname)).warnings, undefined);
    await first.stop();
    await ca.node('innocent');
    await ca.requestAgain(node);
    t.equal(await ca.stateOf(node.certname), 'signed');

    const second = await serviceFor(t, ca, [], { env });
    await ca.untilAbsent(node);
    t.equal(await ca.stateOf(innocent.certname), 'signed');

    await consul.put(`host/${node.certname}`, 'classes: [base]');
    const { token } = (await second.request(`/v1/enrolments/${node.certname}`, { method: 'POST' })).json();
    const settings = `[req]\nprompt=no\ndistinguished_name=n\nattributes=a\n[n]\nCN=${node.certname}\n[a]\nchallengePassword=${token}`;
    const config = join(scratch(t, { config: settings }), 'config');
    const autosign = async ({ key }) => {
      const body = await mustRun('openssl', ['req', '-new', '-key', key, '-config', config]);
      return (await second.request(`/v1/autosign/${node.certname}`, { method: 'POST', body })).json();
    };
    t.match(await autosign(node), { status: 403, detail: /key was revoked.*puppet ssl clean/ });
    t.strictSame(await autosign(innocent), { sign: true });
  });

  t.test('a service that may not write still removes and watches, and says what it could not do', async (t) => {
    const { env } = await consul.grant(readFileSync(join(ROOT, 'examples/consul/read-only.hcl'), 'utf8'));
    const readOnly = await serviceFor(t, ca, [], { env });
    const node = await ca.node('read-only');
    const reply = await readOnly.remove(node.certname);
    t.match(reply, { outcome: /^revoked$/, detail: /revoked key could not be stored.*after a restart.*spent\// });
    t.equal(reply.warnings.length, 1);
    await ca.requestAgain(node);
    await ca.untilAbsent(node);
    t.equal((await audited(readOnly, ({ who, name }) => who === 'puppet-enc' && name === node.certname)).length, 1);
  });

  t.test("a revoked caller's earlier certificate is refused, by a service with no CA too", async (t) => {
    const earlier = await ca.node('ops');
    await ca.forget(earlier.certname);
    await ca.requestAgain(earlier);
    const callers = accessFile({ name: 'ops', certificate: earlier.certname, rights: { read: '*' } });
    // A copy of the CRL, which no revocation updates.
    const files = scratch(t, { access: callers, crl: readFileSync(ca.crl) });
    const args = [
      ...['--listen', 'http://127.0.0.1:0', '--listen', '127.0.0.1:0', '--access-file', join(files, 'access')],
      ...[
        '--tls-cert',
        ca.admin.cert,
        '--tls-key',
        ca.admin.key,
        '--tls-ca',
        ca.caCert,
        '--tls-crl',
        join(files, 'crl'),
      ],
    ];
    const withoutCa = () => startService(t, args, { env: consul.env });
    const [revoker, other] = await Promise.all([serviceFor(t, ca, args, { env: consul.env }), withoutCa()]);
    const statusAt = async ({ urls }) =>
      (await request(urls[1], '/v1/caller', { ...tlsOf(ca, earlier), servername: 'localhost' })).status;
    t.strictSame([await statusAt(revoker), await statusAt(other)], [200, 200]);
    await revoker.remove(earlier.certname);
    t.equal(await statusAt(revoker), 401);
    t.equal(await statusAt(await withoutCa()), 401, 'from the first request after a start');
    t.ok(await until('the other service has read the key', async () => (await statusAt(other)) === 401));
  });
}
