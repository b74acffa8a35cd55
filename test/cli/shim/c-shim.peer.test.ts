import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import t from 'tap';
import { isCertname } from '../../../src/base/text/certname.js';
import { needs } from '../../support/peers.js';
import { run } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { keepsTheAutosignContract } from './autosign-contract.js';
import { fails, keepsTheContract } from './contract.js';
import { copyPackage } from './package-copy.js';
import { buildShim, COMPILER, confValue, startRawServer } from './shims.js';

const BODY = '"classes":\n  "base": {}\n';
const HEAD = `HTTP/1.1 200 OK\r\nx-enc-warnings: 0\r\ncontent-length: ${BODY.length}\r\n`;
const WHOLE = `${HEAD}\r\n${BODY}`;
const REFUSED = 'HTTP/1.1 422 No\r\ncontent-type: text/plain\r\ncache-control: no-store\r\n';

if (needs(t, ...COMPILER)) {
  const shim = await buildShim(t, 'enc-shim-sanitized');
  const server = await startRawServer(t);
  const ask = (...args) => run(shim, ['--url', server.url, '--timeout', '120', ...args]);

  /** Sends `reply`, then a verdict, so that a run which rejects the reply exits 2 with no wait. */
  const askAfter = (reply) => {
    const turns = [reply, `${REFUSED}content-length: 8\r\n\r\nrejected`];
    server.reply = (socket) => socket.end(turns.shift());
    return ask('--url', server.url, 'web1');
  };

  await t.test('the C shim keeps the contract, under ASan and UBSan', (t) => keepsTheContract(t, shim));

  await t.test('and the autosign contract, once installed with no need of the Node package', (t) =>
    keepsTheAutosignContract(t, [shim, '--autosign'], async (flags, cwd) => {
      const { root, install } = copyPackage(t);
      cpSync(shim, join(root, 'enc-shim/build/enc-shim'));
      const { stdout } = await install(['.', ...flags], { cwd });
      rmSync(join(root, 'dist'), { recursive: true });
      return confValue(stdout, 'autosign');
    }),
  );

  await t.test('a reply cut at any byte prints nothing of the answer', async (t) => {
    for (let length = 0; length < WHOLE.length; length++) {
      t.strictSame((await askAfter(WHOLE.slice(0, length))).stdout, 'enc-shim: rejected\n', `${length} bytes`);
    }
  });

  await t.test('a reply that comes a byte at a time is put together', async (t) => {
    server.reply = async (socket) => {
      for (const character of WHOLE) await setImmediate(socket.write(character));
    };
    t.strictSame(await ask('web1'), { status: 0, stdout: BODY, stderr: '' });
  });

  await t.test('a reply that drips for ever does not outlast the timeout', async (t) => {
    server.reply = (socket) => {
      socket.write(HEAD.replace(/length: \d+/, 'length: 60000000').concat('\r\n'));
      const drip = setInterval(() => socket.write('x'), 10);
      socket.on('close', () => clearInterval(drip));
    };
    fails(t, await ask('--timeout', '0.5', 'web1'), 3, /no whole reply in time/);
  });

  await t.test('malformed and oversized replies are rejected', async (t) => {
    const withLength = (length) => WHOLE.replace(/length: \d+/, `length: ${length}`);
    const replies = [
      ...['-1', '', '0x18', '24, 24', '9'.repeat(40), 2 ** 32 + BODY.length, 5].map(withLength),
      `${HEAD}x-filler: ${'x'.repeat(20_000)}\r\n\r\n${BODY}`,
      `${HEAD}content-encoding: gzip\r\n\r\n${BODY}`,
      `${HEAD}x: \0\r\n\r\n${BODY}`,
      WHOLE.replace('200', '2000'),
      WHOLE.replace('200', '206'),
      'HTTP/1.\r\n\r\n',
      Buffer.alloc(100_000, 0xff),
    ];
    for (const reply of replies)
      fails(t, await askAfter(reply), 2, /rejected/, JSON.stringify(`${reply}`.slice(0, 70)));
  });

  await t.test('any reason comes out as one line of valid text', async (t) => {
    const reasons = fc.sample(fc.uint8Array({ minLength: 1, maxLength: 300, size: 'max' }), { seed: 2, numRuns: 25 });
    for (const reason of [...reasons, Buffer.from('é€'.repeat(9000))]) {
      const head = `${REFUSED}content-length: ${reason.length + 1}\r\n\r\n>`;
      fails(t, await askAfter(Buffer.concat([Buffer.from(head), reason])), 2, /^enc-shim: >[^\ufffd]*$/);
    }
  });

  await t.test('a damaged head gives the whole answer or none of it', async (t) => {
    const damage = fc.array(fc.tuple(fc.nat(HEAD.length + 1), fc.nat(255)), { minLength: 1, maxLength: 3 });
    for (const changes of fc.sample(damage, { seed: 3, numRuns: 60 })) {
      const reply = Buffer.from(WHOLE);
      for (const [at, byte] of changes) reply[at] = byte;
      t.ok([BODY, 'enc-shim: rejected\n'].includes((await askAfter(reply)).stdout), JSON.stringify(changes));
    }
  });

  await t.test('it accepts the certnames that the service accepts', async (t) => {
    server.reply = (socket) => socket.end(WHOLE);
    const name = fc.string({ unit: fc.constantFrom(...'aaZZ09__..--@+=:,~/%? é'), maxLength: 5 });
    for (const certname of [...fc.sample(name, { seed: 4, numRuns: 50 }), 'a'.repeat(255)]) {
      t.equal((await ask(certname)).status, isCertname(certname) ? 0 : 64, certname);
    }
  });

  await t.test('the longest URL, token and certname fit the request, and longer ones are refused', async (t) => {
    const directory = scratch(t, { most: 't'.repeat(8192), more: 't'.repeat(8193), huge: 't'.repeat(100_000) });
    const url = `${server.url}/`.padEnd(1023, 'p');
    const askWith = (file, ...flags) => run(shim, [...flags, '--token-file', join(directory, file), 'n'.repeat(255)]);
    t.equal((await askWith('most', '--url', url)).stdout, BODY);
    t.match(server.requests.at(-1), /^GET \/p+\/v1\/enc\/n{255} HTTP\/1.1\r\n.*Bearer t{8192}\r\n\r\n$/s);
    for (const file of ['more', 'huge']) fails(t, await askWith(file, '--url', url), 64, /no usable token/);
    fails(t, await askWith('most', '--url', `${url}p`), 64, /over the limit/);
    fails(t, await askWith('most', '--url', `unix:/${'p'.repeat(107)}`), 64, /over the limit of 107/);
    fails(t, await askWith('most', ...Array(17).fill(`--url=${url}`)), 64, /over 16 URLs/);
    fails(t, await askWith('most', '--url', server.url.replace('http', 'https')), 64, /no HTTPS.*install-shim/);
  });

  await t.test('the release build finds localhost and the names in /etc/hosts', async (t) => {
    const release = await buildShim(t);
    const listed = readFileSync('/etc/hosts', 'utf8').matchAll(/^127\.0\.0\.1\s+([^#\n]+)/gm);
    // 127.1 is no literal to inet_pton, so it goes through getaddrinfo on any machine.
    const hosts = new Set(['localhost', '127.1', ...[...listed].flatMap((line) => line[1].trim().split(/\s+/))]);
    for (const host of hosts) {
      for (const build of [release, shim]) {
        const url = server.url.replace('127.0.0.1', host);
        t.strictSame(await run(build, ['--url', url, 'web1']), { status: 0, stdout: BODY, stderr: '' }, host);
      }
    }
  });
}
