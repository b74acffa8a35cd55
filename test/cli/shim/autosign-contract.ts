import { neverAnswer, startFaultProxy } from '../../support/fault-proxy.js';
import { listOf } from '../../support/patterns.js';
import { run } from '../../support/processes.js';
import { freePort, scratch } from '../../support/scratch.js';
import { startService } from '../../support/service.js';

const CSR = '-----BEGIN CERTIFICATE REQUEST-----\nAAAA\n-----END CERTIFICATE REQUEST-----\n';
const TOKEN = 'an-admin-token-of-ample-length-0123456789';

function sending(status, type, body) {
  const headers = { 'content-type': type, 'content-length': Buffer.byteLength(body), 'cache-control': 'no-store' };
  return (response) => response.writeHead(status, headers).end(body);
}

const decision = (body) => sending(200, 'application/json', JSON.stringify(body));

/** A refusal in the form that the request asked for, as the service sends it. */
const refusal = (status, detail) => (response) =>
  (response.req.headers.accept === 'text/plain'
    ? sending(status, 'text/plain', `${detail}\n`)
    : sending(status, 'application/problem+json', JSON.stringify({ status, detail })))(response);

/**
 * What both autosign executables promise. `command` is a program and its arguments, less the certname.
 * `install(flags, cwd)` runs install-shim so that it picks the same one, and gives the executable's path.
 */
export async function keepsTheAutosignContract(t, [program, ...args], install) {
  const service = await startService(t, ['--dir', scratch(t)], { env: { PUPPET_ENC_ADMIN_TOKEN: TOKEN } });
  const autosign = (urls, input = CSR, env = {}) =>
    run(program, [...args, 'web1'], { input, env: { PUPPET_ENC_URL: urls.join(), PUPPET_ENC_TIMEOUT: '120', ...env } });

  /** A proxy that gives each POST the next of `replies`. `posts` has what it was sent. */
  async function startDecider(t, ...replies) {
    const proxy = Object.assign(await startFaultProxy(t, service.url), { posts: [] });
    proxy.fault = async (request, response, forward) => {
      if (request.method !== 'POST') return forward();
      const body = Buffer.concat(await request.toArray()).toString();
      proxy.posts.push({ url: request.url, ...request.headers, body });
      (replies.shift() ?? decision({ sign: true }))(response);
    };
    return proxy;
  }

  await t.test('the installed executable posts the request, with the settings it was installed with', async (t) => {
    const proxy = await startDecider(t);
    const home = scratch(t, { 'to;ken&*': TOKEN });
    const executable = await install(['--url', proxy.url, '--token-file', 'to;ken&*', '--timeout', '120'], home);
    t.strictSame(await run(executable, ['web1'], { input: CSR }), { status: 0, stdout: '', stderr: '' });
    const headers = { 'content-type': 'application/x-pem-file', authorization: `Bearer ${TOKEN}` };
    t.match(proxy.posts, listOf({ url: '/v1/autosign/web1', body: CSR, ...headers }));
    t.match(await run(executable, ['--help'], { input: CSR }), { status: 64, stderr: /is not a certname/ });
  });

  await t.test('anything but a plain yes means no, with one line of reason and no second request', async (t) => {
    const refusals = [
      [refusal(403, 'the token was used'), 3, /the token was used/],
      [refusal(400, 'this is no request'), 64, /this is no request/],
      [refusal(500, 'the service failed'), 3, /the service failed/],
      [decision({ sign: false }), 3, /answered 200, which is not a reply from puppet-enc/],
      [decision({ sign: 'true' }), 3, /answered 200, which is not a reply from puppet-enc/],
      [sending(200, 'text/html', '<p>Welcome'), 3, /answered 200, which is not a reply from puppet-enc/],
      [sending(503, 'text/html', '<p>Upstream reset'), 3, /answered 503, which is not a reply from puppet-enc/],
      [(response) => response.destroy(), 3, /cannot be reached/],
    ];
    for (const [reply, status, reason] of refusals) {
      const proxy = await startDecider(t, reply);
      const result = await autosign([proxy.url, `${proxy.url}/again`]);
      t.match(result, { status, stdout: /^$/, stderr: reason });
      t.match(result.stderr, /^(puppet-enc|enc-shim): .*\n$/);
      t.equal(proxy.posts.length, 1);
    }
  });

  await t.test("the service's own refusal is the reason, and a request over the limit is not sent", async (t) => {
    const ask = (input) => autosign([service.url], input, { PUPPET_ENC_TOKEN: TOKEN });
    t.match(await ask(CSR.padEnd(65_536)), { status: 64, stderr: /^[\w-]+: .*certificate request.*\n$/ });
    t.match(await ask(CSR.padEnd(65_537)), { status: 2, stderr: /standard input is over the limit of 65536 bytes/ });
  });

  await t.test('a dead, frozen or denying service is passed over, and its own 503 is retried', async (t) => {
    const frozen = await startFaultProxy(t, service.url);
    frozen.fault = (_request, response) => (frozen.seen.length === 1 ? neverAnswer() : response.destroy());
    const denying = await startDecider(t, refusal(401, 'the token is not known'));
    const proxy = await startDecider(t, refusal(503, 'Consul has no leader'));
    t.match(await autosign([`http://127.0.0.1:${await freePort()}`, frozen.url, denying.url, proxy.url]), {
      status: 0,
    });
    t.strictSame([denying.posts.length, proxy.posts.length], [1, 2]);
    t.strictSame([...new Set(frozen.seen)], ['GET /healthz'], 'the frozen one never got the request');
  });
}
