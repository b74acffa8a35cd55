import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import t from 'tap';
import { readAccessFile } from '../../src/access/access-file.js';
import { hashToken } from '../../src/access/tokens.js';
import { cli, ROOT } from '../support/processes.js';

const HASH = hashToken('one');
const read = (text) => readAccessFile('access.yaml', Buffer.from(text));
const withCaller = (lines) => `version: 1\ncallers:\n  - name: ci\n${lines.map((line) => `    ${line}\n`).join('')}`;
const GOOD = withCaller([`token: ${HASH}`, 'rights: { read: "*", revoke: ["*.Web.test", "lb?"] }']);

t.test('each right is held for its own patterns, in any letter case', async (t) => {
  const ci = read(GOOD).byTokenHash.get(HASH);
  const names = ['a.web.test', 'A.b.WEB.test', 'lb1', 'lb12', 'web.test', 'a.web.test.other'];
  t.strictSame(
    names.filter((name) => ci.may('revoke', name)),
    ['a.web.test', 'A.b.WEB.test', 'lb1'],
  );
  t.strictSame(
    [ci.mayAll('read'), ci.mayAll('revoke'), ci.maySome('revoke'), ci.maySome('write')],
    [true, false, true, false],
  );
});

t.test('a file saved on Windows gives the same callers', async (t) => {
  const saved = `\ufeff${GOOD.replace(HASH, HASH.toUpperCase()).replaceAll('\n', '\r\n')}`;
  t.strictSame(readAccessFile('access.yaml', Buffer.from(saved, 'utf16le')), read(GOOD));
  t.strictSame(readAccessFile('access.yaml', Buffer.from(`# café\n${GOOD}`, 'latin1')), read(GOOD));
});

t.test('the example file is valid', async (t) => {
  t.equal(read(readFileSync(join(ROOT, 'examples/access.yaml'))).byTokenHash.size, 2);
});

t.test('a mistake is refused with its line and its fix', async (t) => {
  const token = `token: ${HASH}`;
  const mistakes = [
    ['', /start the file with "version: 1"/],
    [GOOD.replace('version: 1', 'version: 2'), /line 1: version: .*cannot read/],
    [GOOD.replace('version: 1', 'version: "1"'), /line 1: version: the version is in quotes/],
    [GOOD.replace('version: 1', 'version: 1.0'), /line 1: version: the version is not a whole number/],
    ['version: 1\ncallers:\n  ci: {}\n', /line 2: callers: a list is needed/],
    [withCaller([token, 'right: {}']), /line 5: .*"right" is not a known key; write rights/],
    [withCaller([token, 'rights: [read]']), /line 5: .*such as { read: "\*" }/],
    [withCaller([token, 'rights: { revok: "*" }']), /write revoke/],
    [withCaller([token, 'rights: { read: true }']), /rights.read: text is needed/],
    [withCaller([token, 'rights: { read: "^web.*$" }']), /is not a certname pattern/],
    [withCaller([token, 'rights: { read: ".example.com" }']), /is not a certname pattern/],
    [withCaller(['rights: {}']), /line 3: .*ci has no credential/],
    [withCaller(['certificate: "*"', 'rights: {}']), /is not a certname/],
    [`${GOOD}    name: other\n`, /line 6: .*"name" appears twice/],
    [`${GOOD}  - { name: other, ${token}, rights: {} }\n`, /line 6: .*ci has this token already/],
    [`${GOOD}  - { name: ci, certificate: a, rights: {} }\n`, /ci has this name already/],
    [`${GOOD}---\nversion: 1\n`, /after the first YAML document/],
  ];
  for (const [text, message] of mistakes) t.throws(() => read(text), { kind: 'usage', message }, String(message));
});

t.test('a token pasted in place of its hash is not repeated', async (t) => {
  const error = t.throws(() => read(GOOD.replace(HASH, 'penc_secret')));
  t.match(error.message, /line 4: .*not the hash of a token/);
  t.notMatch(error.message, 'penc_secret');
});

t.test('any damage to a file gives callers or a clear refusal', async (t) => {
  const damaged = fc.tuple(fc.nat(GOOD.length), fc.nat(12), fc.string({ maxLength: 4 }));
  const property = fc.property(damaged, ([at, cut, text]) => {
    try {
      return read(GOOD.slice(0, at) + text + GOOD.slice(at + cut)).byTokenHash.size <= 1;
    } catch (error) {
      return error.kind === 'usage' && error.message.startsWith('--access-file: access.yaml');
    }
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 3, numRuns: 500 }));
});

t.test('the token command prints a new token, and an entry that admits it', async (t) => {
  const { stdout, stderr } = await cli(['token', 'true', '--revoke', '*.test', '--revoke', 'lb1']);
  t.match(stdout, /^penc_[\w-]{43}\n$/);
  t.notMatch(stderr, stdout.trim());
  const caller = read(`version: 1\ncallers:\n${stderr}`).byTokenHash.get(hashToken(stdout.trim()));
  t.strictSame(
    { ...caller },
    { name: 'true', grants: { classify: [], read: [], write: [], revoke: ['*.test', 'lb1'] } },
  );

  const { token, entry } = JSON.parse((await cli(['token', 'shim', '--json'])).stdout);
  t.not(token, stdout.trim());
  t.strictSame(entry, { name: 'shim', token: hashToken(token), rights: { read: ['*'] } });
  t.equal((await cli(['token', 'two words'])).status, 64);
});
