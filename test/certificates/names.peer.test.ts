import { X509Certificate } from 'node:crypto';
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { PP_CLI_AUTH } from '../../src/documents/oids.js';
import { answerWith } from '../support/fault-proxy.js';
import { needs } from '../support/peers.js';
import { cli } from '../support/processes.js';
import { PUPPET } from '../support/puppet.js';
import { until } from '../support/wait.js';
import { fingerprintOf, publicKeyOf, serviceFor, useCa, when } from './fixture.js';

if (needs(t, ...PUPPET)) {
  const ca = await useCa(t);
  const proxy = await ca.proxy(t);
  const service = await serviceFor(t, ca, ['--ca-url', proxy.url, '--protect', 'vault*']);
  const command = (...args) => cli(args, { env: service.env });
  const isGone = (node) => ca.isOnCrl(node) && !node.isOnFile();
  t.afterEach(() => {
    proxy.fault = undefined;
  });

  t.test('the commands show and revoke a name with capitals', async (t) => {
    const node = await ca.oldNode('OldBox');
    t.hasStrict(JSON.parse((await command('cert', 'show', node.certname, '--json')).stdout), {
      certname: node.certname,
      public_key: publicKeyOf(node),
    });
    t.hasStrict(await command('cert', 'revoke', node.certname), {
      status: 0,
      stdout: `${node.certname}: the certificate was revoked, and is now deleted\n`,
    });
    t.ok(isGone(node));
  });

  t.test('a name in lower case finds the one spelling that the CA has', async (t) => {
    const node = await ca.oldNode('Legacy');
    // A service reuses its last list for a while, and a real CA gains no such names.
    const fresh = await serviceFor(t, ca);
    t.hasStrict(await fresh.decommission(ca.named('legacy')), { certificate: { outcome: 'revoked' } });
    t.ok(isGone(node));
    await Promise.all([ca.oldNode('TWO'), ca.oldNode('Two')]);
    t.match(await (await serviceFor(t, ca)).remove(ca.named('two')), { status: 409, detail: /has TWO.* and Two/ });
  });

  t.test('a removal and its repeat leave a name that differs only in capitals', async (t) => {
    const [old, current] = [await ca.oldNode('Twin'), await ca.node('twin')];
    t.hasStrict(await service.remove(old.certname), { certname: old.certname, outcome: 'revoked' });
    t.hasStrict(await service.remove(old.certname), { outcome: 'absent' });
    t.strictSame([isGone(old), await ca.stateOf(current.certname)], [true, 'signed']);
  });

  t.test('a removal says so when it could not look for other spellings', async (t) => {
    proxy.fault = when(/certificate_statuses/, answerWith(403, 'Forbidden request'));
    const reply = await (await serviceFor(t, ca, ['--ca-url', proxy.url])).remove(ca.named('unlisted'));
    t.match(reply, { outcome: /^absent$/, detail: /capitals were not looked for.*auth\.conf/ });
  });

  t.test("names that the CA's status route does not accept are shown and revoked", async (t) => {
    for (const label of ['me@host', 'a+b', 'With Space', '*.wild', '100%']) {
      const node = await ca.oldNode(label);
      const shown = await service.request(`/v1/certificates/${encodeURIComponent(node.certname)}`);
      t.hasStrict(shown.json(), { certname: node.certname, state: 'signed' });
      t.hasStrict(await service.remove(node.certname, 'ab'.repeat(32)), { outcome: 'kept' });
      t.hasStrict(await service.decommission(node.certname, fingerprintOf(node)), {
        certificate: { outcome: 'revoked' },
      });
      t.ok(isGone(node), label);
    }
    t.hasStrict(await service.remove(ca.named('me@host')), { outcome: 'absent' });
    t.equal((await command('cert', 'revoke', ca.named('*'))).status, 64, 'a pattern is not taken for an absent name');
  });

  t.test('such a name is protected like any other, and its removal is confirmed', async (t) => {
    const administrator = await ca.oldNode('root@ca', '-addext', `${PP_CLI_AUTH}=ASN1:UTF8String:true`);
    for (const node of [administrator, await ca.oldNode('Vault@1')]) {
      t.match(await service.remove(node.certname), { status: 403, detail: /is protected/ });
    }
    const node = await ca.oldNode('stuck@host');
    t.hasStrict(await service.remove(node.certname, { public_key: publicKeyOf(node) }), { status: 409 });
    proxy.fault = when(/clean$/, answerWith(200, 'Successfully cleaned all certs.'));
    t.match(await service.remove(node.certname), { status: 502, detail: /still holds/ });
    proxy.fault = when(/clean$/, answerWith(403, 'Forbidden request'));
    t.match(await service.remove(node.certname), { status: 502, detail: /add the rule "puppet-enc clean"/ });
  });

  t.test(
    'a certificate that was deleted without being revoked is revoked, or the reply says that it is not',
    async (t) => {
      const nodes = [await ca.node('deleted'), await ca.node('guarded'), await ca.node('hidden')];
      for (const { certname } of nodes) await ca.forget(certname);
      await ca.pending('hidden');
      t.ok(await until('a deleted certificate is served', () => ca.serves(nodes[0])));
      const replies = [
        await service.remove(nodes[0].certname),
        await service.remove(nodes[1].certname, { public_key: publicKeyOf(nodes[1]) }),
        await service.remove(nodes[2].certname),
      ];
      const deleted = ca.revokesDeleted ? 'revoked' : 'unknown';
      t.strictSame(
        replies.map((reply, at) => [reply.outcome, reply.deleted_certificates, ca.isOnCrl(nodes[at])]),
        ['absent', 'absent', 'request-deleted'].map((outcome) => [outcome, deleted, ca.revokesDeleted]),
      );
      t.match(replies[0].detail, ca.revokesDeleted ? /is revoked$/ : /could not be revoked.*still works/);
    },
  );

  t.test('a deleted certificate is revoked under the capitals that the caller gives', async (t) => {
    const node = await ca.oldNode('Erased');
    const serial = new X509Certificate(readFileSync(node.cert)).serialNumber;
    const line = `0x${serial} 2020-01-01T00:00:00UTC 2099-01-01T00:00:00UTC /CN=${node.certname}\n`;
    appendFileSync(join(ca.directory, 'ca/inventory.txt'), line);
    await ca.forget(node.certname);
    const { deleted_certificates: deleted } = await (await serviceFor(t, ca)).remove(node.certname);
    t.strictSame([deleted, ca.isOnCrl(node)], ca.revokesDeleted ? ['revoked', true] : ['unknown', false]);
  });

  t.test('a name that never had a certificate, or whose deleted one has expired, is absent', async (t) => {
    const line = `0xFFFFF0 2020-01-01T00:00:00UTC 2021-01-01T00:00:00UTC /CN=${ca.named('expired')}\n`;
    appendFileSync(join(ca.directory, 'ca/inventory.txt'), line);
    for (const label of ['never', 'expired']) {
      t.hasStrict(await service.remove(ca.named(label)), {
        outcome: 'absent',
        deleted_certificates: ca.revokesDeleted ? 'none' : 'unknown',
      });
    }
  });

  t.test("the CA's own path shows and revokes as the CA does, and refuses to sign", async (t) => {
    const [node, pending] = [await ca.node('compatible'), await ca.pending('waiting')];
    const path = (certname) => `/puppet-ca/v1/certificate_status/${certname}?environment=production`;
    const put = (certname, state) =>
      service.request(path(certname), { method: 'PUT', body: JSON.stringify({ desired_state: state }) });
    const direct = await ca.request(path(node.certname), { headers: { accept: 'application/json' } }, ca.admin);
    t.strictSame((await service.request(path(node.certname))).json(), direct.json());

    t.match((await put(pending.certname, 'signed')).json(), { status: 403, detail: /was not signed/ });
    t.strictSame(
      [(await put(pending.certname, 'revoked')).status, await ca.stateOf(pending.certname)],
      [409, 'requested'],
    );
    t.strictSame([(await put(node.certname, 'gone')).status, await ca.stateOf(node.certname)], [400, 'signed']);
    t.equal((await put((await ca.node('vault2')).certname, 'revoked')).status, 403);
    for (const time of ['first', 'second']) {
      t.strictSame(
        [(await put(node.certname, 'revoked')).status, await ca.stateOf(node.certname)],
        [204, 'revoked'],
        time,
      );
    }
    t.equal((await service.request(path(node.certname), { method: 'DELETE' })).status, 204);
    t.equal((await service.request(path(node.certname))).status, 404);
    t.equal((await put(ca.named('nobody'), 'revoked')).status, 404);
  });
}
