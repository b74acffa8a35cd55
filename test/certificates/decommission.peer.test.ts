import t from 'tap';
import { audited } from '../access/callers.js';
import { startConsul } from '../support/consul.js';
import { answerWith, startFaultProxy } from '../support/fault-proxy.js';
import { needs } from '../support/peers.js';
import { cli } from '../support/processes.js';
import { PUPPET } from '../support/puppet.js';
import { after, fingerprintOf, serviceFor, useCa, when } from './fixture.js';

const HOST = 'classes: [base]';

if (needs(t, 'consul', ...PUPPET)) {
  const [ca, consul] = await Promise.all([useCa(t), startConsul(t)]);
  const [caProxy, consulProxy] = [await ca.proxy(t), await startFaultProxy(t, consul.url)];
  const service = await serviceFor(t, ca, ['--ca-url', caProxy.url], { env: { CONSUL_HTTP_ADDR: consulProxy.url } });
  const built = async (label) => {
    await consul.put(`host/${ca.named(label)}`, HOST);
    return ca.node(label);
  };
  const remains = async ({ certname }) => [
    await ca.stateOf(certname),
    (await consul.get(`host/${certname}`))?.toString(),
  ];
  t.afterEach(() => {
    caProxy.fault = undefined;
    consulProxy.fault = undefined;
  });

  t.test('the command removes the certificate and the host key, and a repeat is success', async (t) => {
    const node = await built('web');
    const { status, stdout } = await cli(['decommission', node.certname, '--json'], { env: service.env });
    t.hasStrict([status, JSON.parse(stdout)], [0, { certificate: { outcome: 'revoked' }, host: 'deleted' }]);
    t.strictSame(await remains(node), ['absent', undefined]);
    t.equal((await service.request(`/v1/enc/${node.certname}`)).status, 404);
    t.hasStrict(await service.decommission(node.certname), { certificate: { outcome: 'absent' }, host: 'absent' });
    const [line] = await audited(service, ({ name }) => name === node.certname);
    t.hasStrict(line, {
      what: 'node.decommission',
      outcome: 'revoked, host deleted',
      fingerprint: fingerprintOf(node),
    });
  });

  t.test('a host key with capitals is deleted, alone or behind a lower-case one', async (t) => {
    for (const labels of [['Mixed'], ['Mixed', 'mixed']]) {
      for (const label of labels) await consul.put(`host/${ca.named(label)}`, HOST);
      t.hasStrict(await service.decommission(ca.named('mixed')), { host: 'deleted' });
      for (const label of labels) t.equal(await consul.get(`host/${ca.named(label)}`), undefined);
    }
  });

  t.test('an unused enrolment token is withdrawn', async (t) => {
    const certname = ca.named('unborn');
    await consul.put(`host/${certname}`, HOST);
    await service.request(`/v1/enrolments/${certname}`, { method: 'POST' });
    const issued = await consul.get(`enrolment/${certname}`);
    t.ok(issued);
    await service.decommission(certname);
    t.notSame(await consul.get(`enrolment/${certname}`), issued);
  });

  t.test("a late retry leaves the rebuilt machine's host key, before it enrols and after", async (t) => {
    const old = await built('rebuilt');
    t.hasStrict(await service.decommission(old.certname, fingerprintOf(old)), { host: 'deleted' });
    await consul.put(`host/${old.certname}`, HOST);
    t.hasStrict(await service.decommission(old.certname, fingerprintOf(old)), {
      certificate: { outcome: 'absent' },
      host: 'kept',
    });
    await ca.node('rebuilt');
    t.hasStrict(await service.decommission(old.certname, fingerprintOf(old)), {
      certificate: { outcome: 'kept' },
      host: 'kept',
    });
    t.strictSame(await remains(old), ['signed', HOST]);
  });

  t.test('a host key that is rewritten during the removal stays', async (t) => {
    const node = await built('rewritten');
    caProxy.fault = when(
      /^DELETE/,
      after(() => consul.put(`host/${node.certname}`, 'classes: [new]')),
    );
    t.hasStrict(await service.decommission(node.certname), { host: 'kept' });
    t.strictSame(await remains(node), ['absent', 'classes: [new]']);
  });

  t.test('the host key stays while the CA fails', async (t) => {
    const node = await built('stuck');
    caProxy.fault = when(/^PUT/, answerWith(500, 'broken'));
    t.hasStrict(await service.decommission(node.certname), { status: 502 });
    t.strictSame(await remains(node), ['signed', HOST]);
  });

  t.test('the certificate is removed even while Consul fails, and a retry finishes', async (t) => {
    const node = await built('outage');
    consulProxy.fault = answerWith(500, 'No cluster leader');
    t.hasStrict(await service.decommission(node.certname, fingerprintOf(node)), { status: 503 });
    t.strictSame(await remains(node), ['signed', HOST], 'with a fingerprint, the retry needs the certificate');
    t.match(await service.decommission(node.certname), { status: 503, detail: /was revoked.*host key may remain/ });
    t.strictSame(await remains(node), ['absent', HOST]);
    consulProxy.fault = undefined;
    t.hasStrict(await service.decommission(node.certname), { host: 'deleted' });
  });
}
