import { chmodSync, copyFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import t from 'tap';
import { resolveSettings } from '../../../src/base/settings/setting.js';
import { Doctor } from '../../../src/cli/doctor/examine.js';
import { doctorSettings } from '../../../src/cli/doctor/settings.js';
import { accessFile } from '../../access/callers.js';
import { expiringIn, makePki } from '../../access/pki.js';
import { useCa, when } from '../../certificates/fixture.js';
import { startConsul } from '../../support/consul.js';
import { answerWith, startFaultProxy } from '../../support/fault-proxy.js';
import { listOf } from '../../support/patterns.js';
import { needs } from '../../support/peers.js';
import { cli, ROOT } from '../../support/processes.js';
import { PUPPET } from '../../support/puppet.js';
import { freePort, scratch } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { until } from '../../support/wait.js';

if (needs(t, 'consul', ...PUPPET)) {
  const [ca, consul, pki] = await Promise.all([useCa(t), startConsul(t, { acl: true }), makePki(t)]);
  const policy = (name) => consul.grant(readFileSync(join(ROOT, `examples/consul/${name}.hcl`), 'utf8'));
  const [readWrite, readOnly] = [await policy('read-write'), await policy('read-only')];
  await consul.put('host/web1.test', 'classes: [base]');
  const home = scratch(t, {
    token: 'shim',
    access: accessFile({ name: 'shim', rights: { classify: '*' } }, { name: 'editor', rights: { write: '*' } }),
  });
  const [socket, shim, conf] = ['enc.sock', 'enc-shim', 'puppet.conf'].map((file) => join(home, file));
  const consulProxy = await startFaultProxy(t, consul.url);
  const env = {
    ...readWrite.env,
    PUPPET_ENC_LISTEN: `unix:${socket},127.0.0.1:${await freePort()}`,
    PUPPET_ENC_ACCESS_FILE: join(home, 'access'),
    PUPPET_ENC_TLS_CERT: ca.admin.cert,
    PUPPET_ENC_TLS_KEY: ca.admin.key,
    PUPPET_ENC_CA_URL: ca.url,
    PUPPET_ENC_CA_CERT: ca.caCert,
    PUPPET_ENC_CA_CLIENT_CERT: ca.identity.cert,
    PUPPET_ENC_CA_CLIENT_KEY: ca.identity.key,
  };
  const listen = env.PUPPET_ENC_LISTEN.split(',').flatMap((address) => ['--listen', address]);
  const service = await startService(t, listen, { env: { ...env, CONSUL_HTTP_ADDR: consulProxy.url } });
  const installed = await cli(['install-shim', shim, '--url', `unix:${socket}`, '--token-file', join(home, 'token')]);
  const goodConf = `${installed.stdout}user = ${userInfo().username}\n`;
  const confWith = (name, value) => goodConf.replace(new RegExp(`^${name} = .*`, 'm'), () => `${name} = ${value}`);
  t.beforeEach(() => writeFileSync(conf, goodConf));

  /** What one check says beyond "ok", a line each, with these settings and variables changed. Later checks are not run. */
  async function complaints(check, changes = {}, variables = {}) {
    const flags = Object.entries({ puppetConf: conf, ...changes }).map(([key, value]) => [key, [value]]);
    const given = { ...env, ...variables };
    const found = [];
    for await (const result of new Doctor(
      resolveSettings(doctorSettings, Object.fromEntries(flags), given),
      given,
    ).results()) {
      if (result.check === check) found.push(result);
      else if (found.length > 0) break;
    }
    return found
      .filter(({ level }) => level !== 'ok')
      .map(({ level, detail }) => `${level}: ${detail}`)
      .join('\n');
  }

  t.test('a shim whose token can do more than classify gets a warning', async (t) => {
    const wide = join(scratch(t, { access: accessFile({ name: 'shim', rights: { read: '*' } }) }), 'access');
    t.equal(await complaints('shim'), '');
    t.match(await complaints('shim', { accessFile: wide }), /^warn: .* may also read; .*--classify/);
  });

  t.test('a sound set-up passes every check, and nothing changes', async (t) => {
    const stored = async () => {
      const { text, headers } = await consul.api('GET', 'kv/?recurse');
      return [text, headers['x-consul-index'], await ca.stateOf('puppet-enc')];
    };
    const before = await stored();
    const { status, stdout } = await cli(['doctor', '--puppet-conf', conf], { env });
    t.equal(status, 0, stdout);
    for (const check of ['access', 'store', 'documents', 'service', 'puppet.conf', 'shim', 'ca', 'expiry']) {
      t.match(stdout, new RegExp(`^ok +${check} `, 'm'));
    }
    t.match(stdout, /classifies web1.test\n.*^0 failures/ms);
    t.strictSame(await stored(), before);
  });

  t.test('a failure exits 1, stops no other check, and shows no secret', async (t) => {
    const unknown = { ...env, CONSUL_HTTP_TOKEN: '11111111-2222-3333-4444-555555555555' };
    const { status, stdout } = await cli(['doctor', '--puppet-conf', conf, '--json'], { env: unknown });
    const { healthy, results } = JSON.parse(stdout);
    t.strictSame([status, healthy], [1, false]);
    t.match(
      results.filter(({ level }) => level === 'fail'),
      listOf({ check: 'store', detail: /set CONSUL_HTTP_TOKEN/ }),
    );
    t.match(
      results.find(({ check }) => check === 'shim'),
      { level: 'ok', detail: /reaches the service/ },
    );
    t.notMatch(stdout, unknown.CONSUL_HTTP_TOKEN);
  });

  t.test('a dead Consul and each right that the token lacks are found', async (t) => {
    const dead = { CONSUL_HTTP_ADDR: `127.0.0.1:${await freePort()}` };
    t.match(await complaints('store', {}, dead), /^fail: .*cannot be reached.*set CONSUL_HTTP_ADDR$/);
    const hostsOnly = await consul.grant('key_prefix "puppet-enc/host/" { policy = "write" }');
    t.match(await complaints('store', {}, hostsOnly.env), /^fail: .*denied the read of puppet-enc\/group\//);
    t.match(
      await complaints('store', {}, readOnly.env),
      /^fail: cannot write puppet-enc\/host, .*editor may write; .*read-write.hcl$/,
    );
    const noWriter = { ...readOnly.env, PUPPET_ENC_ACCESS_FILE: '' };
    t.match(await complaints('store', {}, { ...noWriter, PUPPET_ENC_ADMIN_TOKEN: 'admin' }), /^warn: cannot write/);
    t.equal(await complaints('store', {}, noWriter), '');
    t.equal(await complaints('store', { dir: scratch(t) }), '');
  });

  t.test('a bad access file, a bad document and an empty store are found', async (t) => {
    t.match(await complaints('access', { accessFile: join(home, 'token') }), /^fail: --access-file: .*"version: 1"/);
    await consul.put('host/web2.test', 'clases: [base]');
    t.match(await complaints('documents'), /^fail: puppet-enc\/host\/web2.test line 1: .*; .*classes/);
    await consul.delete('host/web2.test');
    t.match(await complaints('documents', { prefix: 'typo' }, consul.env), /^warn: nothing is stored; .*--prefix/);
  });

  t.test('each mistake in puppet.conf is found', async (t) => {
    const cases = [
      [goodConf.replace('node_terminus = exec\n', ''), /^fail: .*node_terminus is not set.*"node_terminus = exec"/],
      [goodConf.replace('= exec', '= plain'), /^fail: .*node_terminus is "plain"/],
      [goodConf.replace('[server]', '[agent]'), /external_nodes is under \[agent\]/],
      [goodConf.replace(`= ${shim} `, '= enc-shim '), /^fail: .*absolute path; .*install-shim/],
      [confWith('autosign', `${home}/gone-autosign`), /^fail: .*not an executable/],
      [confWith('autosign', 'true'), /^warn: .*any machine/],
    ];
    for (const [text, expected] of cases) {
      writeFileSync(conf, text);
      t.match(await complaints('puppet.conf'), expected);
    }
    t.match(await complaints('puppet.conf', { puppetConf: join(home, 'gone') }), /^fail: --puppet-conf: cannot read/);
  });

  t.test('a shim that is missing, foreign, not executable, misdirected or denied is found', async (t) => {
    const [foreign, closed] = [join(home, 'node.rb'), join(home, 'closed')];
    writeFileSync(foreign, `#!/bin/sh\ntouch ${home}/ran\n`, { mode: 0o755 });
    copyFileSync(shim, closed);
    chmodSync(closed, 0o644);
    const cases = [
      [`${home}/gone`, /^fail: .*does not exist; run `puppet-enc install-shim/],
      [foreign, /^fail: .*is not puppet-enc's shim/],
      [closed, /^fail: .*chmod 755/],
      [`${shim} --url unix:${home}/gone.sock --timeout 0.2`, /^fail: .*gone.sock/],
      [`${shim} --url unix:${socket}`, /^fail: .*token/],
    ];
    for (const [command, expected] of cases) {
      writeFileSync(conf, confWith('external_nodes', command));
      t.match(await complaints('shim'), expected);
    }
    t.notOk(existsSync(join(home, 'ran')), "another ENC's script is not run");

    writeFileSync(conf, goodConf);
    const elsewhere = scratch(t, { 'host/db1.test.yaml': 'classes: [db]' });
    t.match(await complaints('shim', { dir: elsewhere }), /^fail: .*does not find db1.test, which the store has/);
  });

  t.test("root runs the shim as puppetserver's user", { skip: userInfo().uid !== 0 && 'needs root' }, async (t) => {
    writeFileSync(conf, confWith('user', 'nobody'));
    t.match(await complaints('shim'), /^fail: .*run as nobody, .*Permission denied/);
  });

  t.test("the CA's TLS and each missing rule are found", async (t) => {
    t.match(await complaints('ca', { caCert: pki.caCert }), /^fail: .*set --ca-cert/);
    t.match(
      await complaints('ca', { caUrl: `https://127.0.0.1:${ca.port}` }),
      /^fail: .*use a name from its certificate/,
    );
    const stranger = await ca.node('stranger');
    const denied = await complaints('ca', { caClientCert: stranger.cert, caClientKey: stranger.key });
    const rules = [
      'fail: .*certificate status',
      'fail: .*certificate statuses',
      'warn: .*certificate request',
      'warn: .*clean',
      'warn: .*environment classes',
    ];
    for (const rule of rules) t.match(denied, new RegExp(`^${rule}" from examples/puppetserver/auth-rules.conf`, 'm'));

    const proxy = await ca.proxy(t);
    for (const method of ['PUT', 'DELETE']) {
      proxy.fault = when(new RegExp(`^${method} .*_status/`), answerWith(403, 'Forbidden request'));
      t.match(await complaints('ca', { caUrl: proxy.url }), new RegExp(`^fail: .*forbids ${method} `));
    }
  });

  t.test('the rule for listing classes is tried where the code is', async (t) => {
    const [atCa, compiler] = [await ca.proxy(t), await ca.proxy(t)];
    const forbid = when(/environment_classes/, answerWith(403, 'Forbidden request'));
    atCa.fault = forbid;
    t.notMatch(await complaints('ca', { caUrl: atCa.url, puppetUrl: compiler.url }), /classes/);
    t.notMatch(await complaints('ca', { caUrl: atCa.url, codeCheck: 'off' }), /classes/);
    compiler.fault = forbid;
    t.match(
      await complaints('ca', { puppetUrl: compiler.url }),
      `at ${compiler.url} forbids GET /puppet/v3/environment_classes`,
    );
  });

  t.test('the running service is asked whether it has a CA and a state directory', async (t) => {
    const noCa = Object.fromEntries(Object.keys(env).flatMap((name) => (name.includes('_CA_') ? [[name, '']] : [])));
    t.match(await complaints('ca', {}, noCa), /^skip: the service has a CA, but doctor was not told of it/);
    t.match(await complaints('service', { stateDir: home }), /^warn: the service runs with no --state-dir/);
    const { url } = await startService(t, ['--dir', scratch(t), '--state-dir', scratch(t)]);
    t.equal(await complaints('service', { url }), '');
    t.match(await complaints('ca', { url }, noCa), /^skip: no CA is configured/);
    t.match(await complaints('ca', { url }), /^warn: the running service has no CA/);
  });

  t.test("expired and expiring certificates are found, the fleet's too", async (t) => {
    const [expired, expiring] = [await pki.issue('old', expiringIn(-2)), await pki.issue('due', expiringIn(10))];
    await pki.publish('-crldays', '3');
    const files = { caClientCert: expired.cert, tlsCert: expiring.cert, tlsCrl: pki.crl };
    t.match(
      (await complaints('expiry', files)).split('\n'),
      listOf(
        /^fail: --ca-client-cert .* expired on \d{4}-.*; replace it/,
        /^warn: --tls-cert .* expires on /,
        /^warn: --tls-crl .* expires on /,
      ),
    );
    const { certname } = await ca.pending('brief');
    const body = JSON.stringify({ desired_state: 'signed', cert_ttl: 86_400 });
    const signing = { method: 'PUT', headers: { 'content-type': 'application/json' }, body };
    await ca.request(`/puppet-ca/v1/certificate_status/${certname}`, signing, ca.admin);
    t.match(await complaints('ca'), new RegExp(`^warn: .*expiring before.*${certname}`, 'm'));
    await ca.setState(certname, 'revoked');
  });

  t.test('a service that is stale, is something else or is stopped is found', async (t) => {
    t.match(await complaints('service', { url: consul.url }), /^fail: .*not a reply from puppet-enc; check --url/);
    consulProxy.fault = answerWith(500, 'No cluster leader');
    await until(
      'the service is stale',
      async () => (await service.request('/v1/enc/web1.test', { token: 'shim' })).headers['x-enc-stale'],
    );
    t.match(await complaints('service'), /^fail: unix:.* cannot read its store/);
    await service.stop();
    t.match(await complaints('service', { puppetConf: join(home, 'gone') }), /^fail: .*start `puppet-enc serve`/);
  });
}
