import t from 'tap';
import { PP_CLI_AUTH } from '../../../src/documents/oids.js';
import { startConsul } from '../../support/consul.js';
import { answerWith, startFaultProxy } from '../../support/fault-proxy.js';
import { needs } from '../../support/peers.js';
import { scratch } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { until } from '../../support/wait.js';
import { PP_ROLE, requestMaker } from './requests.js';

const ADMIN = { PUPPET_ENC_ADMIN_TOKEN: 'the-admin-token-of-this-test' };

const issue = async (service, name, options = {}) =>
  (await service.request(`/v1/enrolments/${name}`, { method: 'POST', body: JSON.stringify(options) })).json().token;
const ask = (service, name, body) => service.request(`/v1/autosign/${name}`, { method: 'POST', body });

if (needs(t, 'consul', 'openssl')) {
  const csr = requestMaker(t);
  const consul = await startConsul(t);
  const proxy = await startFaultProxy(t, consul.url);
  const [service, other] = await Promise.all([
    startService(t, ['--unknown-node', 'empty', '--protect', 'vault*'], { env: { ...ADMIN, ...consul.env } }),
    startService(t, [], { env: { ...ADMIN, CONSUL_HTTP_ADDR: proxy.url } }),
  ]);
  const classified = async (name, options) => {
    await consul.put(`host/${name}`, 'classes: [base]');
    return issue(service, name, options);
  };

  t.test('each bad request is refused with its reason and one audit line, and none uses up the token', async (t) => {
    const token = await classified('web1', { extensions: { pp_role: 'web' } });
    const cases = [
      [['web1'], /no challenge password/],
      [['web1', await classified('web2')], /not this name's enrolment token/],
      [['web2', token], /subject is "web2", not web1/],
      [['web1', token, { subjectAltName: 'DNS:puppet' }], /alternative names/],
      [['web1', token, { subjectAltName: 'DNS:web1,DNS:puppet' }], /alternative names/],
      [['web1', token, { subjectAltName: 'URI:web1' }], /alternative names/],
      [['web1', token, { [PP_CLI_AUTH]: 'true' }], /authorisation extension pp_cli_auth/],
      [['web1', token, { basicConstraints: 'CA:TRUE' }], /"2.5.29.19", which is not Puppet's/],
      [['web1', token, { [PP_ROLE]: 'db' }], /does not allow that value of the trusted extension "pp_role"/],
      [['web1', token, { '1.3.6.1.4.1.34380.1.2.1': 'x' }], /does not allow the trusted extension/],
    ];
    for (const [request, detail] of cases) {
      t.match((await ask(service, 'web1', await csr(...request))).json(), { status: 403, detail });
    }
    for (const body of [undefined, 'not a request']) t.equal((await ask(service, 'web1', body)).status, 400);

    const record = async () => (await consul.api('GET', 'kv/puppet-enc/enrolment/web1')).text;
    const before = await record();
    const good = await csr('web1', token, { [PP_ROLE]: 'web' });
    const asSavedOnWindows = Buffer.from(`\ufeff${good.replaceAll('\n', '\r\n')}`, 'utf16le');
    t.strictSame((await ask(service, 'WEB1', asSavedOnWindows)).json(), { sign: true });
    t.equal(await record(), before, 'the record and its index are unchanged, so Terraform sees no drift');
    t.hasStrict((await service.request('/v1/enrolments/web1')).json(), { state: 'used' });

    const audits = () => service.logs().filter((line) => line.what === 'certificate.autosign');
    const signed = await until('it is logged', () => audits().find((line) => line.outcome === 'signed'));
    t.match(signed, { name: /^web1$/, fingerprint: /^([\dA-F]{2}:){31}[\dA-F]{2}$/ });
    t.equal(audits().length, cases.length + 3);
    t.notMatch(service.stdout, token.slice(-64));
    t.match((await service.request('/metrics')).text, /^puppet_enc_autosign_total\{outcome="refused"\} 12$/m);
  });

  t.test('a token may allow any value of a named extension, and the certname may be an alternative name', async (t) => {
    const token = await classified('cloud1', { any_value: ['pp_instance_id'], extensions: { pp_role: 'web' } });
    t.hasStrict(JSON.parse(await consul.get('enrolment/cloud1')), { version: 2, any_value: ['pp_instance_id'] });
    const atBoot = { '1.3.6.1.4.1.34380.1.1.2': 'i-0abc', subjectAltName: 'DNS:Cloud1' };
    for (const more of [{ [PP_ROLE]: 'db' }, { '1.3.6.1.4.1.34380.1.1.1': 'x' }]) {
      const refused = await ask(service, 'cloud1', await csr('cloud1', token, { ...atBoot, ...more }));
      t.match(refused.json(), { status: 403, detail: /does not allow/ });
    }
    t.equal((await ask(service, 'cloud1', await csr('cloud1', token, atBoot))).status, 200);
  });

  t.test('a name must have a valid classification, even under --unknown-node empty', async (t) => {
    const request = await csr('late', await issue(service, 'late'));
    t.match((await ask(service, 'late', request)).json(), { status: 403, detail: /not classified/ });
    await consul.put('host/late', 'clases: [base]');
    t.match((await ask(service, 'late', request)).json(), { status: 403, detail: /not classified/ });
    await consul.put('host/late', 'classes: [base]');
    t.equal((await ask(service, 'late', request)).status, 200);
  });

  t.test('a group that enrolls a name classifies it', async (t) => {
    await consul.put('group/workers', '{ match: "worker*", enroll: true, classes: [base] }');
    await until('the group is seen', async () => (await service.request('/v1/enc/worker1')).text.includes('base'));
    t.equal((await ask(service, 'worker1', await csr('worker1', await issue(service, 'worker1')))).status, 200);
  });

  t.test('a protected name is never signed', async (t) => {
    const request = await csr('vault1', await classified('vault1'));
    t.match((await ask(service, 'vault1', request)).json(), { status: 403, detail: /protected/ });
  });

  t.test('of many requests at once to services that share a store, one is signed', async (t) => {
    const directory = scratch(t, { 'host/raced.yaml': 'classes: [base]' });
    const onDisk = await Promise.all([1, 2].map(() => startService(t, ['--dir', directory], { env: ADMIN })));
    await consul.put('host/raced', 'classes: [base]');
    for (const pair of [[service, other], onDisk]) {
      const request = await csr('raced', await issue(pair[0], 'raced'));
      const replies = await Promise.all(Array.from({ length: 10 }, (_, at) => ask(pair[at % 2], 'raced', request)));
      t.strictSame(replies.map(({ status }) => status).sort(), [200, ...Array(9).fill(403)]);
    }
  });

  t.test('nothing is signed while any step of the store fails, and the token survives', async (t) => {
    const request = await csr('patient', await classified('patient'));
    await until('the mirror has it', async () => (await other.request('/v1/enc/patient')).status === 200);
    for (const failing of ['/enrolment/patient', '/spent/', '/host/patient']) {
      proxy.fault = (incoming, response, forward) =>
        decodeURIComponent(incoming.url).includes(failing)
          ? answerWith(500, 'No cluster leader')(incoming, response)
          : forward();
      t.equal((await ask(other, 'patient', request)).status, 503, failing);
    }
    proxy.fault = undefined;
    t.equal((await ask(service, 'patient', request)).status, 200);
  });

  t.test('signing clears the markers of long-expired tokens', async (t) => {
    const old = `spent/20200101000000-${'0'.repeat(64)}`;
    await consul.put(old, '{}');
    const fresh = await startService(t, [], { env: { ...ADMIN, ...consul.env } });
    t.equal((await ask(fresh, 'tidy', await csr('tidy', await classified('tidy')))).status, 200);
    await until('the marker is gone', async () => (await consul.get(old)) === undefined);
    t.hasStrict((await fresh.request('/v1/enrolments/tidy')).json(), { state: 'used' });
  });
}
