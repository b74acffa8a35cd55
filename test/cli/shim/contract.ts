// What puppetserver may rely on, whichever shim is installed.
import { join } from 'node:path';
import { answerWith, cutMidReply, neverAnswer, startFaultProxy } from '../../support/fault-proxy.js';
import { run } from '../../support/processes.js';
import { freePort, scratch } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { startRawServer } from './shims.js';

const TOKEN = 'an-admin-token-of-ample-length-0123456789';
const REFUSAL = { 'content-type': 'text/plain; charset=utf-8', 'cache-control': 'no-store' };
const ANSWER = 'HTTP/1.1 200 OK\r\nX-Enc-Warnings: 0\r\n';

function refuseWith(status, reason) {
  return answerWith(status, reason, { ...REFUSAL, 'content-length': Buffer.byteLength(reason) });
}

/** Applies each fault to one request, then mends. */
function inSequence(...faults) {
  return (request, response, forward) => (faults.shift() ?? (() => forward()))(request, response, forward);
}

export function fails(t, result, status, reason, what = undefined) {
  const oneLine = /^(enc-shim|puppet-enc): \P{Cc}+\n$/u;
  t.match(result, { status, stdout: oneLine, stderr: reason }, what ?? `exit ${status}: ${reason}`);
  t.equal(result.stderr, result.stdout, 'the same line goes to both streams');
}

export async function keepsTheContract(t, shim) {
  const site = scratch(t, {
    'host/web1.yaml': 'classes: [base]\nparameters: {city: Zürich}\n',
    'host/big.yaml': `classes: [base]\nparameters: {filler: ${'x'.repeat(400_000)}}\n`,
    'host/broken.yaml': 'environment: production\nclases: [base]\n',
  });
  const socket = `unix:${join(scratch(t), 'enc.sock')}`;
  const listen = ['--listen', '127.0.0.1:0', '--listen', socket];
  const service = await startService(t, ['--dir', site, ...listen], { env: { PUPPET_ENC_ADMIN_TOKEN: TOKEN } });
  const answered = { status: 0, stdout: (await service.request('/v1/enc/web1')).text, stderr: '' };
  const dead = `http://127.0.0.1:${await freePort()}`;
  const defaults = { ...service.env, PUPPET_ENC_TIMEOUT: '120' };
  const ask = (args, env = {}) => run(shim, args, { env: { ...defaults, ...env } });
  const via = (...urls) => urls.flatMap((url) => ['--url', url]);

  await t.test('the whole answer is printed, with nothing on stderr', async (t) => {
    t.match(answered.stdout, 'Zürich');
    for (const url of [`${service.url}/`, service.url.replace('127.0.0.1', 'localhost'), socket]) {
      t.strictSame(await ask([`--url=${url}`, 'WEB1']), answered, url);
    }
    t.strictSame(await ask(['--', 'big']), { ...answered, stdout: (await service.request('/v1/enc/big')).text });
  });

  await t.test('a verdict has its own status, and no other URL is asked', async (t) => {
    const spare = await startFaultProxy(t, service.url);
    fails(t, await ask([...via(socket, spare.url), 'nobody']), 1, /nobody is not a known node/);
    fails(t, await ask([...via(socket, spare.url), 'broken']), 2, /broken.*\b2\b.*clases/);
    t.strictSame(spare.seen, []);
  });

  await t.test('a denial moves on, and is not repeated', async (t) => {
    const proxy = await startFaultProxy(t, service.url);
    fails(t, await ask([...via(proxy.url), 'web1'], { PUPPET_ENC_TOKEN: 'wrong' }), 3, /token/);
    t.equal(proxy.seen.length, 1);
    proxy.fault = refuseWith(403, 'not allowed\n');
    t.strictSame(await ask([...via(proxy.url, socket), 'web1']), answered);
  });

  await t.test('a dead, a frozen and an unavailable service are passed over', async (t) => {
    const [frozen, busy] = [await startFaultProxy(t, service.url), await startFaultProxy(t, service.url)];
    frozen.fault = neverAnswer;
    busy.fault = refuseWith(503, 'Consul is down\n');
    t.strictSame(await ask(['web1'], { PUPPET_ENC_URL: ` ${dead}, ${frozen.url} ,${busy.url},,${socket}` }), answered);
    t.ok(frozen.seen.length > 0 && busy.seen.length > 0);
  });

  await t.test("another puppetserver's service never answers from its own facts", async (t) => {
    const other = scratch(t, {
      'group/debian.yaml': 'match: [and, ["~", name, ^web], ["=", [fact, os], Debian]]\nclasses: [apt]',
      'host/web1.yaml': 'classes: [own]',
      'host/web2.yaml': 'classes: [own]',
      'host/db1.yaml': 'classes: [own]',
      'facts/web1.json': '{"values":{"os":"Debian"}}',
    });
    const { url } = await startService(t, ['--dir', other, '--facts-dir', join(other, 'facts')]);
    t.match(await ask([...via(url, dead), 'web1']), { status: 0, stdout: /apt/ }, 'its own puppetserver is answered');
    t.match(await ask([...via(dead, url), 'db1']), { status: 0, stdout: /own/ });
    for (const name of ['web1', 'web2']) {
      // The first service denies the request, so the last reason is that of the second.
      const result = await ask([...via(service.url, url), '--timeout', '3', name], { PUPPET_ENC_TOKEN: 'wrong' });
      fails(t, result, 3, /failed over/);
    }
  });

  await t.test("a 503, a cut reply and a proxy's own 404 are retried", async (t) => {
    const proxy = await startFaultProxy(t, service.url);
    const foreign = answerWith(404, 'not found', { 'content-type': 'text/plain', 'content-length': 9 });
    proxy.fault = inSequence(refuseWith(503, 'not ready\n'), cutMidReply, foreign);
    t.strictSame(await ask([...via(proxy.url), 'web1']), answered);
    t.equal(proxy.seen.length, 4);
  });

  await t.test('when the time is up, the last reason is printed', async (t) => {
    const proxy = await startFaultProxy(t, service.url);
    proxy.fault = inSequence(refuseWith(503, 'first\n'), refuseWith(503, 'second\n\u001b[2J\u009b\n'), neverAnswer);
    fails(t, await ask([...via(proxy.url), '--timeout', '3', 'web1']), 3, /: second/);
    fails(t, await ask([...via(dead), 'web1'], { PUPPET_ENC_TIMEOUT: '200ms' }), 3, `${dead} cannot be reached`);
  });

  await t.test('a stale answer is printed, and said to be stale on stderr', async (t) => {
    const proxy = await startFaultProxy(t, service.url);
    proxy.fault = (_request, response, forward) => {
      response.setHeader('x-enc-stale', '0');
      forward();
    };
    t.match(await ask([...via(proxy.url), 'web1']), { ...answered, stderr: /^[^\n]*web1 is stale.* 0 s ago\n$/ });
  });

  await t.test('nothing is printed of a reply that is not whole, or not ours', async (t) => {
    const body = 'classes: {}\n';
    const replies = {
      'no reply': '',
      'another protocol': 'SSH-2.0-OpenSSH_9.2\r\n',
      'a cut head': ANSWER,
      'a cut body': `${ANSWER}Content-Length: 13\r\n\r\n${body}`,
      'no length': `${ANSWER}\r\n${body}`,
      'two lengths': `${ANSWER}Content-Length: 12\r\nContent-Length: 13\r\n\r\n${body}`,
      chunks: `${ANSWER}Transfer-Encoding: chunked\r\n\r\nc\r\n${body}\r\n0\r\n\r\n`,
      'a blank answer': `${ANSWER}Content-Length: 1\r\n\r\n\n`,
      'another server': `HTTP/1.1 200 OK\r\nContent-Length: 12\r\n\r\n${body}`,
    };
    const server = await startRawServer(t);
    for (const [what, reply] of Object.entries(replies)) {
      // The second request is denied, which ends the run with no wait for a timeout.
      const denial =
        'HTTP/1.1 403 No\r\nContent-Type: text/plain\r\nCache-Control: no-store\r\nContent-Length: 2\r\n\r\nno';
      const turns = [reply, denial];
      server.reply = (socket) => socket.end(turns.shift());
      fails(t, await ask([...via(server.url), 'web1']), 3, /: no\n/, what);
    }
  });

  await t.test('an oversized reply is given up', async (t) => {
    const flood = await startRawServer(t, (socket) => {
      socket.write(`${ANSWER}Content-Length: ${65 * 2 ** 20}\r\n\r\n`);
      socket.end(Buffer.alloc(65 * 2 ** 20, 'x'));
    });
    const { status, stdout } = await ask([...via(flood.url, socket), 'web1']);
    t.strictSame([status, stdout.slice(0, 1000)], [0, answered.stdout]);
  });

  await t.test('a certname is never a flag, and adds nothing to the request', async (t) => {
    const proxy = await startFaultProxy(t, service.url);
    const names = [
      '--help',
      `--url=${socket}`,
      '',
      '../hosts/web1',
      'web1?a',
      'web1 HTTP/1.1\r\nX: y',
      'a'.repeat(256),
    ];
    for (const name of names) fails(t, await ask([...via(proxy.url), name]), 64, /is not a certname/, name);
    t.equal((await ask(['--help'])).status, 64, 'even as the only argument');
    t.strictSame(proxy.seen, []);
  });

  await t.test('a token file is read as editors save it, and beats the variable', async (t) => {
    const utf16 = Buffer.from(`\ufeff${TOKEN}\r\n`, 'utf16le');
    const files = {
      windows: `\ufeff ${TOKEN} \r\n\r\n`,
      utf16,
      'utf16-unmarked': Buffer.from(utf16.subarray(2)).swap16(),
      utf32: Buffer.from([...`\ufeff${TOKEN}\n`].flatMap((c) => [c.charCodeAt(0) & 255, c.charCodeAt(0) >> 8, 0, 0])),
    };
    const directory = scratch(t, files);
    for (const file of Object.keys(files)) {
      const env = { PUPPET_ENC_TOKEN: 'wrong', PUPPET_ENC_TOKEN_FILE: join(directory, file) };
      t.strictSame(await ask(['web1'], env), answered, file);
    }
  });

  await t.test('a bad setting is named, and no secret is repeated', async (t) => {
    const directory = scratch(t, { lines: 'hunter2\r\nX-Injected: yes\n', empty: '\n' });
    const cases = [
      [['--token-file', join(directory, 'lines')], {}, /--token-file.*no usable token/],
      [['--token-file', join(directory, 'empty')], {}, /--token-file.*no usable token/],
      [['--token-file', join(directory, 'absent')], {}, /--token-file: cannot read/],
      [[], { PUPPET_ENC_TOKEN: 'hunter2\r\nX-Injected: yes' }, /PUPPET_ENC_TOKEN: a token is one word/],
      [['--url', dead.replace('//', '//me:hunter2@')], {}, /--url: this is not the service's URL/],
      [[], { PUPPET_ENC_TIMEOUT: '0' }, /PUPPET_ENC_TIMEOUT: "0" is not a timeout/],
      [['--verbose'], {}, /unknown.*--verbose/],
    ];
    for (const [flags, env, reason] of cases) {
      const result = await ask([...flags, 'web1'], env);
      fails(t, result, 64, reason);
      t.notMatch(result.stdout, 'hunter2');
    }
    fails(t, await ask([]), 64, /missing/);
  });

  await t.test('an answer that cannot be written is a failure', async (t) => {
    const full = await run('sh', ['-c', '"$0" web1 >/dev/full', shim], { env: defaults });
    t.match(full, { status: 3, stderr: /cannot write.*stdout/ });
    const closed = await run('sh', ['-c', '{ "$0" big; echo "status $?" >&2; } | true', shim], { env: defaults });
    t.match(closed.stderr, /cannot write.*stdout.*\nstatus 3/s);
  });
}
