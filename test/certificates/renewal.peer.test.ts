import { Agent } from 'node:https';
import t from 'tap';
import { audited } from '../access/callers.js';
import { needs } from '../support/peers.js';
import { cli } from '../support/processes.js';
import { PUPPET } from '../support/puppet.js';
import { after, byKey, fingerprintOf, publicKeyOf, serviceFor, useCa, when } from './fixture.js';

const ca = needs(t, ...PUPPET) && (await useCa(t));
if (ca && ca.majorVersion < 8) {
  t.pass('not run', { skip: 'puppetserver 7 does not renew; scripts/test-on-puppet-8 runs this file' });
} else if (ca) {
  const proxy = await ca.proxy(t);
  const service = await serviceFor(t, ca, ['--ca-url', proxy.url]);

  /** A connection that the node opened before its revocation, over which it can still renew. */
  async function connectionOf(t, node) {
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    t.teardown(() => agent.destroy());
    await ca.request('/status/v1/simple', { agent }, node);
    return { agent };
  }
  t.afterEach(() => {
    proxy.fault = undefined;
  });

  t.test('after a renewal the old fingerprint is refused, and the key revokes both', async (t) => {
    const node = await ca.node('renewed');
    const renewed = await ca.renew(node);
    const args = ['cert', 'revoke', node.certname, '--fingerprint', fingerprintOf(node)];
    t.match(await cli(args, { env: service.env }), { status: 2, stderr: new RegExp(`renewed.*${publicKeyOf(node)}`) });
    t.hasStrict(await service.decommission(node.certname, byKey(node)), { certificate: { outcome: 'revoked' } });
    t.strictSame([node, renewed].map(ca.isOnCrl), [true, true]);
  });

  t.test('a renewal at any step of a removal is revoked before the reply', async (t) => {
    for (const [label, step, count] of [
      ['before-check', /^GET .*status\/before-check/, 2],
      ['before-delete', /^DELETE .*before-delete/, 1],
      ['after-delete', /^GET .*status\/after-delete/, 3],
    ]) {
      const node = await ca.node(label);
      const connection = await connectionOf(t, node);
      let [seen, renewed] = [0];
      const renewOnce = async () => {
        if (++seen === count) renewed = await ca.renew(node, connection);
      };
      proxy.fault = when(step, after(renewOnce));
      t.hasStrict(await service.remove(node.certname), { outcome: 'revoked' }, label);
      t.strictSame([ca.isOnCrl(renewed), await ca.stateOf(node.certname)], [true, 'absent'], label);
    }
  });

  t.test('a renewal after the removal is revoked again, and audited', async (t) => {
    const node = await ca.node('zombie');
    const connection = await connectionOf(t, node);
    await service.remove(node.certname);
    const renewed = await ca.renew(node, connection);
    const [line] = await audited(service, ({ who, name }) => who === 'puppet-enc' && name === node.certname);
    t.hasStrict(line, { what: 'certificate.remove', outcome: 'revoked', fingerprint: fingerprintOf(renewed) });
    t.strictSame([ca.isOnCrl(renewed), await ca.stateOf(node.certname)], [true, 'absent']);
  });

  t.test('the key of a deleted certificate is remembered when the guard gives it', async (t) => {
    const node = await ca.node('deleted');
    const connection = await connectionOf(t, node);
    await ca.forget(node.certname);
    t.hasStrict(await service.remove(node.certname, byKey(node)), { deleted_certificates: 'revoked' });
    const renewed = await ca.renew(node, connection);
    await ca.untilAbsent(node);
    t.ok(ca.isOnCrl(renewed));
  });

  t.test("a renewal that replaces the rebuilt machine's certificate costs it that one", async (t) => {
    const node = await ca.node('usurped');
    const connection = await connectionOf(t, node);
    await service.remove(node.certname);
    const rebuilt = await ca.node('usurped');
    const renewed = await ca.renew(node, connection);
    await ca.untilAbsent(node);
    t.strictSame([renewed, rebuilt].map(ca.isOnCrl), [true, true]);
  });
}
