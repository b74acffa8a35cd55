import { chmodSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import t from 'tap';
import { startConsul } from '../support/consul.js';
import { answerWith, cutMidReply, startFaultProxy } from '../support/fault-proxy.js';
import { findProgram } from '../support/peers.js';
import { PUPPET, usePuppet } from '../support/puppet.js';
import { scratch } from '../support/scratch.js';
import { startService } from '../support/service.js';
import { NODE, needsTerraform, openWorkspace } from './terraform.js';

/** Each of its odd characters means something to a shell or to curl's configuration. */
const TOKEN = 'admin-"token"-\\of-$this-`test`-%s-#1';
const REVOKED = { status: 0, said: '"outcome":"revoked"' };

if (needsTerraform(t, 'curl', ...PUPPET)) {
  const [puppet, consul] = await Promise.all([usePuppet(t), startConsul(t)]);
  const home = scratch(t, {
    // These two record how the step calls them. Not sleeping keeps the retries quick.
    'bin/curl': `#!/bin/sh\nprintf '%s\\n' "$@" >>"$(dirname "$0")/arguments"\nexec ${findProgram('curl')} "$@"\n`,
    'bin/sleep': '#!/bin/sh\necho "slept $1" >&2\n',
    'token.txt': Buffer.from(`\ufeff${TOKEN}\r\n`, 'utf16le'),
  });
  for (const program of ['curl', 'sleep']) chmodSync(join(home, 'bin', program), 0o755);
  const socket = `unix:${join(home, 'enc.sock')}`;
  const listen = ['--listen', '127.0.0.1:0', '--listen', socket];
  const service = await startService(t, ['--dir', scratch(t), ...listen, ...puppet.caArgs], {
    env: { PUPPET_ENC_ADMIN_TOKEN: TOKEN },
  });

  const enrolled = async (name) => (await puppet.enrol(`${name}.${puppet.domain}`)).certname;
  const destroy = async (certname, inputs, env = { PUPPET_ENC_TOKEN: TOKEN }) => {
    const workspace = await openWorkspace(t, consul, NODE);
    await workspace.apply({ certname, instance_id: 'i-1', service_url: service.url, ...inputs });
    return workspace.destroy({ PATH: join(home, 'bin') + delimiter + process.env.PATH, ...env });
  };

  t.test("it revokes, can be repeated, and keeps the token out of curl's arguments and its own output", async (t) => {
    const certname = await enrolled('plain');
    const result = await destroy(certname, { service_url: `${service.url}/` });
    t.match(result, REVOKED);
    t.match(await destroy(certname), { status: 0, said: '"outcome":"absent"' });
    const seen = readFileSync(join(home, 'bin/arguments'), 'utf8') + result.stdout + result.stderr;
    t.match(seen, `/v1/certificates/${certname}`);
    t.notMatch(seen, /admin-/);
  });

  t.test('it works over a Unix socket, with the token in a file that Windows saved', async (t) => {
    const env = { PUPPET_ENC_TOKEN_FILE: join(home, 'token.txt') };
    t.match(await destroy(await enrolled('socket'), { service_url: socket }, env), REVOKED);
  });

  t.test('it works over HTTPS with a client certificate, and does not retry an untrusted server', async (t) => {
    const caller = await puppet.enrol(`terraform.${puppet.domain}`);
    const callers = [{ name: 'terraform', certificate: caller.certname, rights: { revoke: '*' } }];
    const directory = scratch(t, { 'access.yaml': JSON.stringify({ version: 1, callers }) });
    const tls = ['--tls-cert', puppet.admin.cert, '--tls-key', puppet.admin.key, '--tls-ca', puppet.caCert];
    const access = ['--tls-crl', puppet.crl, '--access-file', join(directory, 'access.yaml')];
    const secure = await startService(t, ['--dir', directory, ...tls, ...access, ...puppet.caArgs], { ready: false });
    const inputs = {
      service_url: secure.url.replace('127.0.0.1', 'localhost'),
      service_client_cert: caller.cert,
      service_client_key: '/since/moved $(here).pem',
    };
    const [certname, env] = [await enrolled('secure'), { PUPPET_ENC_CLIENT_KEY: caller.key }];
    const untrusted = await destroy(certname, inputs, env);
    t.match(untrusted, { status: 1, said: /NOT revoked.*PUPPET_ENC_CACERT/ });
    t.notMatch(untrusted.said, /slept/);
    t.match(await destroy(certname, { ...inputs, service_cacert: puppet.caCert }, env), REVOKED);
  });

  t.test('it retries a failing service and a lost reply', async (t) => {
    const proxy = await startFaultProxy(t, service.url);
    const faults = [answerWith(503, 'busy'), answerWith(429, 'slow down'), cutMidReply];
    proxy.fault = (request, response, forward) => (faults.shift() ?? (() => forward()))(request, response, forward);
    const certname = await enrolled('retried');
    t.match(await destroy(certname, { service_url: proxy.url }), { status: 0, said: /slept 1.*slept 4.*slept 9/s });
    t.equal(proxy.seen.length, 4);
    t.equal((await service.request(`/v1/certificates/${certname}`)).status, 404);
  });

  t.test('it fails loudly: after six tries of what may pass, and at once otherwise', async (t) => {
    const proxy = await startFaultProxy(t, service.url);
    const certname = await enrolled('kept');
    const cases = [
      [answerWith(502, 'the CA is down'), 6, /502 the CA is down/],
      [undefined, 1, /401 .*set PUPPET_ENC_TOKEN/],
      [answerWith(404, 'no such route'), 1, /404 no such route/],
      [answerWith(501, 'no CA'), 1, /501 no CA/],
      [answerWith(302, '', { location: '/login' }), 1, /302/],
      [answerWith(200, '<h1>Sign in</h1>'), 1, /check that this is puppet-enc/],
    ];
    for (const [fault, tries, cause] of cases) {
      proxy.fault = fault;
      const { status, said } = await destroy(certname, { service_url: proxy.url }, {});
      t.same([status, proxy.seen.splice(0).length], [1, tries], `${cause}`);
      t.match(said.split(`The certificate of ${certname} was NOT revoked`)[1], cause);
    }
    t.match((await service.request(`/v1/certificates/${certname}`)).json(), { state: 'signed' });
  });

  t.test('a service that has moved is reached through PUPPET_ENC_DESTROY_URL', async (t) => {
    const [certname, inputs] = [await enrolled('moved'), { service_url: `unix:${join(home, 'old.sock')}` }];
    const once = { PUPPET_ENC_DESTROY_ATTEMPTS: '1' };
    t.match(await destroy(certname, inputs, once), { status: 1, said: /^[^\n]*\n[^\n]*PUPPET_ENC_DESTROY_URL/ });
    t.match(await destroy(certname, inputs, { PUPPET_ENC_TOKEN: TOKEN, PUPPET_ENC_DESTROY_URL: service.url }), REVOKED);
  });

  t.test('the write-through-api example stores a host, and decommissions it on destroy', async (t) => {
    const certname = await enrolled('api');
    const workspace = await openWorkspace(t, consul, 'examples/terraform/write-through-api');
    workspace.set({ certname });
    const write = (env) => workspace.terraform(['apply', '-auto-approve'], env);
    t.match(await write({ ...service.env, PUPPET_ENC_TOKEN: 'wrong' }), { status: 1, error: 'exit status 22' });
    t.match(await write(service.env), { status: 0 });
    t.match((await service.request(`/v1/enc/${certname}`)).text, /"profile::web":\n +"port": 8080/);
    t.match(await workspace.destroy(service.env), REVOKED);
    t.equal((await service.request(`/v1/enc/${certname}`)).status, 404);
  });
}
