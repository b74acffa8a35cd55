import { join } from 'node:path';
import t from 'tap';
import { neverAnswer, startFaultProxy } from '../../support/fault-proxy.js';
import { listOf } from '../../support/patterns.js';
import { cli, run } from '../../support/processes.js';
import { freePort, scratch } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { confValue } from './shims.js';

const CSR = '-----BEGIN CERTIFICATE REQUEST-----\nAAAA\n-----END CERTIFICATE REQUEST-----\n';
const TOKEN = 'an-admin-token-of-ample-length-0123456789';

const service = await startService(t, ['--dir', scratch(t)], { env: { PUPPET_ENC_ADMIN_TOKEN: TOKEN } });

function sending(status, type, body) {
  const headers = { 'content-type': type, 'content-length': Buffer.byteLength(body), 'cache-control': 'no-store' };
  return (response) => response.writeHead(status, headers).end(body);
}

const decision = (body) => sending(200, 'application/json', JSON.stringify(body));
const problem = (status, detail) => sending(status, 'application/problem+json', JSON.stringify({ status, detail }));

/** A proxy that gives each POST the next of `replies`. `posts` has what it was sent. */
async function startDecider(t, ...replies) {
  const proxy = Object.assign(await startFaultProxy(t, service.url), { posts: [] });
  proxy.fault = async (request, response, forward) => {
    if (request.method !== 'POST') return forward();
    proxy.posts.push({ url: request.url, ...request.headers, body: Buffer.concat(await request.toArray()).toString() });
    (replies.shift() ?? decision({ sign: true }))(response);
  };
  return proxy;
}

function autosign(...urls) {
  return cli(['autosign', 'web1'], { input: CSR, env: { PUPPET_ENC_URL: urls.join(), PUPPET_ENC_TIMEOUT: '120' } });
}

await t.test('the installed executable posts the request, with the settings it was installed with', async (t) => {
  const proxy = await startDecider(t);
  const home = scratch(t, { 'to;ken&*': TOKEN });
  const flags = ['--url', proxy.url, '--token-file', 'to;ken&*', '--timeout', '120'];
  const { stdout } = await cli(['install-shim', join(home, 'shim'), ...flags], { cwd: home, env: { CC: 'false' } });
  const executable = confValue(stdout, 'autosign');
  t.strictSame(await run(executable, ['web1'], { input: CSR }), { status: 0, stdout: '', stderr: '' });
  const headers = { 'content-type': 'application/x-pem-file', authorization: `Bearer ${TOKEN}` };
  t.match(proxy.posts, listOf({ url: '/v1/autosign/web1', body: CSR, ...headers }));
  t.match(await run(executable, ['--help'], { input: CSR }), { status: 64, stderr: /is not a certname/ });
});

await t.test('anything but a plain yes means no, with one line of reason and no second request', async (t) => {
  const refusals = [
    [problem(403, 'the token was used'), /the token was used/],
    [decision({ sign: false }), /answered 200, which is not a reply from puppet-enc/],
    [decision({ sign: 'true' }), /answered 200, which is not a reply from puppet-enc/],
    [sending(200, 'text/html', '<p>Welcome'), /answered 200, which is not a reply from puppet-enc/],
    [sending(503, 'text/html', '<p>Upstream reset'), /answered 503, which is not a reply from puppet-enc/],
    [problem(500, 'the service failed'), /the service failed/],
    [(response) => response.destroy(), /cannot be reached/],
  ];
  for (const [reply, reason] of refusals) {
    const proxy = await startDecider(t, reply);
    const result = await autosign(proxy.url, `${proxy.url}/again`);
    t.match(result, { status: 3, stderr: reason });
    t.match(result.stderr, /^puppet-enc: .*\n$/);
    t.equal(proxy.posts.length, 1);
  }
});

await t.test("the service's own refusal is the reason", async (t) => {
  const result = await cli(['autosign', 'web1'], { input: CSR, env: service.env });
  t.not(result.status, 0);
  t.match(result.stderr, /^puppet-enc: .*certificate request.*\n$/);
});

await t.test("a dead or frozen service is passed over, and the service's own 503 is retried", async (t) => {
  const frozen = await startFaultProxy(t, service.url);
  frozen.fault = (_request, response) => (frozen.seen.length === 1 ? neverAnswer() : response.destroy());
  const proxy = await startDecider(t, problem(503, 'Consul has no leader'));
  t.match(await autosign(`http://127.0.0.1:${await freePort()}`, frozen.url, proxy.url), { status: 0 });
  t.equal(proxy.posts.length, 2);
  t.strictSame([...new Set(frozen.seen)], ['GET /healthz'], 'the frozen one never got the request');
});
