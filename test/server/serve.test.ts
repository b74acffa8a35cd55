import { existsSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { metric } from '../store/mirror/fleet.js';
import { cli, ROOT } from '../support/processes.js';
import { scratch, writeFiles } from '../support/scratch.js';
import { request, startService } from '../support/service.js';
import { until } from '../support/wait.js';

const SITE = {
  'host/web1.yaml': 'classes: [base]\nparameters: {big: 9007199254740993, one: 1.0, mode: 0644, password: hunter2}\n',
  'host/broken.yaml': 'environment: production\nclases: [base]\n',
};

t.test('on the embedded store', async (t) => {
  const site = scratch(t, SITE);
  const socket = join(site, 'enc.sock');
  const args = ['--dir', site, '--listen', '127.0.0.1:0', '--listen', `unix:${socket}`, '--log-level', 'debug'];
  const service = await startService(t, args);
  const get = (name, accept) => service.request(`/v1/enc/${name}`, { headers: accept ? { accept } : {} });

  await t.test('the answer is YAML, or JSON by Accept, with its numbers intact', async (t) => {
    const yaml = await get('WEB1');
    t.match(yaml.headers, { 'content-type': /^application\/yaml/, 'x-enc-warnings': '1', 'cache-control': 'no-store' });
    t.match(yaml.text, '"big": 9007199254740993\n  "one": 1.0\n  "mode": 420');
    t.match((await get('web1', 'application/json')).text, '"big":9007199254740993,"one":1.0');
    t.equal((await request(`unix:${socket}`, '/v1/enc/web1')).text, yaml.text);
  });

  await t.test('an error is a problem document, or one line for a caller that takes only YAML', async (t) => {
    const problem = await get('broken');
    t.match(problem.headers['content-type'], 'application/problem+json');
    t.match(problem.json(), { status: 422, detail: /broken\.yaml line 2: .*clases.*classes/ });
    t.equal((await get('broken', 'application/yaml')).text, `${problem.json().detail}\n`);
    t.match((await get('nobody')).json(), { status: 404, detail: /host\/nobody\.yaml/ });
  });

  await t.test('an edit, a new file and a removal show at the next lookup', async (t) => {
    for (const name of ['one', 'two']) {
      writeFiles(site, { 'host/new.yaml': `classes: [${name}]` });
      t.match((await get('new')).text, `"${name}"`);
    }
    rmSync(join(site, 'host/new.yaml'));
    t.equal((await get('new')).status, 404);
  });

  await t.test('with no credential, only local Host headers are served', async (t) => {
    const status = async (host) => (await service.request('/v1/enc/web1', { headers: { host } })).status;
    for (const host of ['localhost', 'LOCALHOST:8150', '127.0.0.1:1', '[::1]:8150'])
      t.equal(await status(host), 200, host);
    for (const host of ['evil.example', 'localhost.evil.example', '127.0.0.1.evil.example:8150'])
      t.equal(await status(host), 403, host);
  });

  await t.test('metrics count outcomes, name no host, and cover the example alerts', async (t) => {
    t.equal(await metric(service, 'puppet_enc_lookups_total{outcome="invalid"}'), 2);
    await until(
      'the invalid host is counted',
      async () => (await metric(service, 'puppet_enc_invalid_documents{kind="host"}')) === 1,
    );
    const { text } = await service.request('/metrics');
    t.notMatch(text, /web1|broken/);
    const alerts = readFileSync(join(ROOT, 'examples/prometheus/alerts.yml'), 'utf8');
    for (const name of new Set(alerts.match(/puppet_enc_\w+/g))) t.match(text, new RegExp(`^${name}[ {]`, 'm'), name);
  });

  await t.test('a second service cannot take a live socket or port', async (t) => {
    for (const url of service.urls) {
      const second = await cli(['serve', '--dir', site, '--listen', url.replace('http://', '')]);
      t.match(second, { status: 64, stderr: /--listen: .*EADDRINUSE.*stop what uses it/ });
    }
  });

  await t.test('no stored value is logged, and the socket of a killed service is reused', async (t) => {
    t.notMatch(service.stdout, 'hunter2');
    t.equal(service.stderr, '');
    await service.stop('SIGKILL');
    const next = await startService(t, ['--dir', site, '--listen', `unix:${socket}`]);
    t.equal(statSync(socket).mode & 0o777, 0o660);
    t.equal(await next.stop(), 0);
    t.notOk(existsSync(socket));
  });
});

t.test('variables configure the service, and an admin token guards every /v1 path', async (t) => {
  const env = { PUPPET_ENC_ADMIN_TOKEN: 'an-admin-token-for-this-test', PUPPET_ENC_UNKNOWN_NODE: 'empty' };
  const service = await startService(t, ['--dir', scratch(t, SITE)], { env });
  for (const path of ['/v1/enc/web1', '/v1/enc/nobody', '/%761/enc/web1', '/v1/nothing']) {
    for (const token of [undefined, 'wrong']) t.equal((await service.request(path, { token })).status, 401, path);
  }
  t.match(await service.request('/v1/enc/nobody'), { status: 200, text: /"classes": \{\}/ });
  t.equal((await service.request('/v1/enc/broken')).status, 422);
  t.equal((await service.request('/healthz', { token: undefined })).status, 200);
  t.notMatch(service.stdout, env.PUPPET_ENC_ADMIN_TOKEN);
});

t.test('a bad setting stops start-up with its name and the fix', async (t) => {
  const site = scratch(t, SITE);
  const file = join(site, 'host/web1.yaml');
  const local = ['--dir', site, '--listen', '127.0.0.1:0'];
  const cases = [
    [[...local, '--listen', '8150'], {}, /--listen: "8150" is not an address; use HOST:PORT/],
    [['--dir', site, '--listen', '0.0.0.0:0'], {}, /--listen: 0\.0\.0\.0 is not loopback.*PUPPET_ENC_ADMIN_TOKEN/],
    [['--dir', site, '--listen', `unix:${file}`], {}, /--listen: .*choose another/],
    [['--dir', join(site, 'absent')], {}, /--dir: .* is not a directory; create it/],
    [[...local, '--state-dir', file], {}, /--state-dir: .*give a directory/],
    [local, { PUPPET_ENC_READS: 'fast' }, /PUPPET_ENC_READS: "fast" is not a choice; use consistent or cached/],
    [[...local, '--max-stal', '1'], {}, /unknown option.*Did you mean --max-stale/],
    [[], { CONSUL_HTTP_ADDR: 'http://user:hunter2@127.0.0.1:1' }, /CONSUL_HTTP_ADDR: .*CONSUL_HTTP_AUTH/],
    [local, { PUPPET_ENC_ADMIN_TOKEN: 'hunter2 hunter2' }, /PUPPET_ENC_ADMIN_TOKEN: a token is one word/],
  ];
  for (const [args, env, message] of cases) {
    const { status, stderr } = await cli(['serve', ...args], { env });
    t.match({ status, stderr }, { status: 64, stderr: message });
    t.notMatch(stderr, 'hunter2');
  }
  t.equal(readFileSync(file, 'utf8'), SITE['host/web1.yaml'], 'a file in the way of the socket is left alone');
});
