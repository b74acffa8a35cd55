// The shim's contract (test/cli/shim/contract.ts), as the node terminus keeps it inside the real puppetserver.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { makePki } from '../access/pki.js';
import { startRawServer } from '../cli/shim/shims.js';
import { answerWith, cutMidReply, neverAnswer, startFaultProxy } from '../support/fault-proxy.js';
import { freePort, scratch } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { askForCatalog, askForNode } from './requests.js';

const ANSWER = 'HTTP/1.1 200 OK\r\nX-Enc-Warnings: 0\r\n';
const DENIAL = 'HTTP/1.1 403 No\r\nContent-Type: text/plain\r\nCache-Control: no-store\r\nContent-Length: 2\r\n\r\nno';

function refuseWith(status, reason) {
  const length = Buffer.byteLength(reason);
  return answerWith(status, reason, {
    'content-type': 'text/plain',
    'cache-control': 'no-store',
    'content-length': length,
  });
}

/** Applies each fault to one request, then mends. */
function inSequence(...faults) {
  return (request, response, forward) => (faults.shift() ?? (() => forward()))(request, response, forward);
}

/** `connect(settings)` writes puppet_enc.yaml, with a good token and a long timeout unless they are given. */
export async function keepsTheContract(t, { puppet, site, socket, connect, token }) {
  const node = await puppet.enrol(`contract.${puppet.domain}`);
  const store = (document) => site.store(node.certname, document);
  const good = 'parameters: {city: Zürich}\n';
  const answered = { status: 200, text: /"city":"Zürich"/ };
  const dead = `http://127.0.0.1:${await freePort()}`;
  const ask = (url, more = {}) => {
    connect({ url, ...more });
    return askForNode(puppet, node);
  };
  const fails = (t, reply, reason, what = String(reason)) =>
    t.match({ status: reply.status, reason: reply.json().message }, { status: 500, reason }, what);

  await t.test('a verdict is final, whatever another service would say', async (t) => {
    const spare = await startFaultProxy(t, site.url);
    spare.fault = refuseWith(503, 'Consul is down\n');
    fails(t, await ask([socket, spare.url]), /puppet-enc: contract\S+ is not a known node/);
    store('environment: production\nclases: [base]\n');
    fails(t, await ask([socket, spare.url]), /puppet-enc: .*contract.*\b2\b.*clases/);
    // A busy machine may pass over the first URL once or twice. With no verdict, there would be a hundred rounds.
    t.ok(spare.seen.length < 10);
  });

  await t.test('the whole answer comes over a socket and over HTTP', async (t) => {
    store(`parameters: {filler: ${'x'.repeat(150_000)}}`);
    for (const url of [socket, site.url]) t.equal((await ask(url)).json().parameters.filler.length, 150_000);
    store(good);
    for (const url of [`${site.url}/`, site.url.replace('127.0.0.1', 'localhost')])
      t.match(await ask(url), answered, url);
  });

  await t.test('HTTPS checks the CA and the name, and shows a client certificate', async (t) => {
    const pki = await makePki(t);
    const other = await pki.issue('other.test');
    const asksForPuppets = { ca: readFileSync(puppet.caCert), requestCert: true };
    const serve = ({ tls }) => startFaultProxy(t, site.url, { serverTls: { ...tls, ...asksForPuppets } });
    const [right, misnamed] = [await serve(pki.server), await serve(other)];
    const files = { cacert: pki.caCert, client_cert: node.cert, client_key: node.key };
    for (const url of [right.url, right.url.replace('localhost', '127.0.0.1')])
      t.match(await ask(url, files), answered, url);

    right.seen.length = 0;
    t.match(await ask([misnamed.url, socket], files), answered);
    t.match(await ask([right.url, socket], { ...files, cacert: puppet.caCert }), answered);
    t.match(await ask([right.url, socket], { cacert: pki.caCert }), answered);
    t.match(await ask([right.url, socket], { ...files, cacert: undefined }), answered);
    t.strictSame([right.seen, misnamed.seen], [[], []], 'neither the token nor the facts went to them');
    for (const key of [node.cert, other.key, puppet.admin.key])
      fails(t, await ask(right.url, { ...files, client_key: key }), /client_key is not the RSA key of client_cert/);
    fails(t, await ask(right.url, { cacert: node.key }), /cacert holds no certificate/);
  });

  await t.test('a denial moves on, is not repeated, and is told even when the body goes unread', async (t) => {
    const wrong = { token_file: join(scratch(t, { token: 'wrong' }), 'token') };
    const proxy = await startFaultProxy(t, site.url);
    fails(t, await ask(proxy.url, wrong), /token is not known/);
    t.equal(proxy.seen.length, 1);
    proxy.fault = refuseWith(403, 'not allowed\n');
    t.match(await ask([proxy.url, socket]), answered);

    const large = await puppet.enrol(`large.${puppet.domain}`);
    const facts = { filler: 'x'.repeat(1_000_000) };
    for (const url of [socket, site.url]) {
      connect({ url, ...wrong });
      fails(t, await askForCatalog(puppet, large, { environment: 'production', facts }), /token is not known/, url);
    }
    connect({ url: socket });
    fails(t, await askForCatalog(puppet, large, { environment: 'production', facts }), /is not a known node/);
  });

  await t.test('a dead, a frozen and an unavailable service are passed over', async (t) => {
    const [frozen, busy] = [await startFaultProxy(t, site.url), await startFaultProxy(t, site.url)];
    frozen.fault = neverAnswer;
    busy.fault = refuseWith(503, 'Consul is down\n');
    t.match(await ask([dead, `${socket}.absent`, frozen.url, busy.url, socket]), answered);
    t.ok(frozen.seen.length > 0 && busy.seen.length > 0);
  });

  await t.test("a 503, a cut reply and a proxy's own 404 are retried", async (t) => {
    const proxy = await startFaultProxy(t, site.url);
    const foreign = answerWith(404, 'not found', { 'content-type': 'text/plain', 'content-length': 9 });
    proxy.fault = inSequence(refuseWith(503, 'not ready\n'), cutMidReply, foreign);
    t.match(await ask(proxy.url), answered);
    t.equal(proxy.seen.length, 4);
  });

  await t.test('when the time is up, the last reason is told', async (t) => {
    const proxy = await startFaultProxy(t, site.url);
    proxy.fault = inSequence(refuseWith(503, 'first\n'), refuseWith(503, 'second\n\u001b[2J\u009b\n'), neverAnswer);
    fails(t, await ask(proxy.url, { timeout: 5 }), /: second\?\?\[2J\?$/);
    fails(
      t,
      await ask(`${socket}.absent`, { timeout: '200ms' }),
      /absent cannot be reached \((No such file|timed out)/,
    );
    fails(t, await ask(dead, { timeout: '200ms' }), `${dead} cannot be reached`);
  });

  await t.test("a stale answer is used, and said to be stale in puppetserver's log", async (t) => {
    const proxy = await startFaultProxy(t, site.url);
    proxy.fault = (_request, response, forward) => {
      response.setHeader('x-enc-stale', '0');
      forward();
    };
    t.match(await ask(proxy.url), answered);
    const notice = `the answer for ${node.certname} is stale: the store last confirmed it 0 s ago`;
    const log = () => readFileSync(join(puppet.directory, 'log/puppetserver.log'), 'utf8');
    t.ok(await until('the notice is logged', () => log().includes(notice)));
    t.notOk(log().includes(token), 'the token is nowhere in the log');
  });

  await t.test('nothing is used of a reply that is not whole, or not ours', async (t) => {
    const body = 'classes: {}\n';
    const replies = {
      'no reply': '',
      'another protocol': 'SSH-2.0-OpenSSH_9.2\r\n',
      'a cut head': ANSWER,
      'a cut body': `${ANSWER}Content-Length: 13\r\n\r\n${body}`,
      'a long body': `${ANSWER}Content-Length: 11\r\n\r\n${body}`,
      'no length': `${ANSWER}\r\n${body}`,
      'two lengths': `${ANSWER}Content-Length: 12\r\nContent-Length: 13\r\n\r\n${body}`,
      chunks: `${ANSWER}Transfer-Encoding: chunked\r\n\r\nc\r\n${body}\r\n0\r\n\r\n`,
      'a blank answer': `${ANSWER}Content-Length: 1\r\n\r\n\n`,
      'an oversized answer': `${ANSWER}Content-Length: ${65 * 2 ** 20}\r\n\r\n${body}`,
      'another server': `HTTP/1.1 200 OK\r\nContent-Length: 12\r\n\r\n${body}`,
    };
    const server = await startRawServer(t);
    for (const [what, reply] of Object.entries(replies)) {
      // The second request is denied, which ends the lookup with no wait for a timeout.
      const turns = [reply, DENIAL];
      server.reply = (connection) => connection.end(turns.shift());
      fails(t, await ask(server.url), /puppet-enc: no$/, what);
    }
  });

  await t.test('the settings and the token are read as editors save them', async (t) => {
    const utf16 = (text) => Buffer.from(`\ufeff${text}\r\n`, 'utf16le');
    const files = {
      windows: `\ufeff ${token} \r\n\r\n`,
      utf16: utf16(token),
      'utf16-unmarked': Buffer.from(utf16(token).subarray(2)).swap16(),
      utf32: Buffer.from([...`\ufeff${token}\n`].flatMap((c) => [c.charCodeAt(0) & 255, c.charCodeAt(0) >> 8, 0, 0])),
    };
    const directory = scratch(t, files);
    for (const file of Object.keys(files))
      t.match(await ask(socket, { token_file: join(directory, file) }), answered, file);
    puppet.configure({ 'puppet_enc.yaml': utf16(`# Zürich\r\nurl: ${socket}\r\ntoken_file: ${directory}/utf16`) });
    t.match(await askForNode(puppet, node), answered);
  });

  await t.test('a bad setting is named, and no secret is repeated', async (t) => {
    const directory = scratch(t, { lines: 'hunter2\r\nX-Injected: yes\n', empty: '\n' });
    const cases = [
      [{ token_file: join(directory, 'lines') }, /puppet_enc.yaml: token_file: .*no usable token/],
      [{ token_file: join(directory, 'empty') }, /token_file: .*no usable token/],
      [{ token_file: join(directory, 'absent') }, /token_file: cannot read .*No such file/],
      [{ token_file: 'hunter2' }, /token_file: give the absolute path/],
      [{ token: 'hunter2' }, /unknown key "token"; use .*token_file/],
      [{ url: dead.replace('//', '//me:hunter2@') }, /url: this is not the service's URL/],
      [{ url: [] }, /url: there is no URL/],
      [{ timeout: 0 }, /timeout: 0 is not a timeout/],
      [{ client_cert: '/a' }, /client_cert and client_key go together/],
    ];
    for (const [settings, reason] of cases) {
      const reply = await ask(socket, settings);
      fails(t, reply, reason);
      t.notMatch(reply.text, 'hunter2');
    }
    puppet.configure({ 'puppet_enc.yaml': `timeout: 1\nurl: "hunter2\n` });
    fails(t, await askForNode(puppet, node), /puppet_enc.yaml, line \d: .*correct the YAML/);
  });
}
