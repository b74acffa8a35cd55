import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import t from 'tap';
import { shellWord } from '../../../src/base/text/shell-word.js';
import { mustRun, run } from '../../support/processes.js';
import { scratch, writeFiles } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { copyPackage } from './package-copy.js';
import { confValue } from './shims.js';

const { root, install } = copyPackage(t, "it's a $package");
const noCompiler = { PATH: scratch(t) };
const installIn = (cwd, args, env = {}) => install(args, { cwd, env: { ...noCompiler, ...env } });

await t.test('with no compiler it says so, and the printed line classifies', async (t) => {
  const home = scratch(t, { 'site/host/web1.yaml': 'classes: [base]\n' });
  await startService(t, ['--dir', join(home, 'site'), '--listen', `unix:${home}/enc.sock`]);
  writeFiles(root, { 'enc-shim/build/enc-shim': '\x7fELF for another machine' });
  const { stdout } = await installIn(home, ['bin/enc', '--url', 'unix:enc.sock', '--timeout', '2m']);
  t.match(stdout, /TypeScript shim.*no C compiler was found/);
  t.match(stdout, /^\[server\]\nnode_terminus = exec$/m);
  t.match(stdout, `Optional: sign the requests that carry an enrolment token, and no others.\nautosign = ${home}/bin/`);
  t.equal(confValue(stdout, 'external_nodes'), `${home}/bin/enc --url unix:${home}/enc.sock --timeout 120`);
  const [shim, ...flags] = confValue(stdout, 'external_nodes').split(' ');
  t.match(await run(shim, [...flags, 'web1']), { status: 0, stdout: /"base"/ });
  t.strictSame(readdirSync(join(home, 'bin')), ['enc', 'enc-autosign']);
});

await t.test('a prebuilt shim that is too old to autosign is passed over', async (t) => {
  writeFiles(root, { 'enc-shim/build/enc-shim': '#!/bin/sh\necho "enc-shim: use enc-shim CERTNAME"; exit 64\n' });
  t.match((await installIn(scratch(t), ['.'])).stdout, /TypeScript shim/);
});

await t.test('a directory gets enc-shim inside it, open to other users under any umask', async (t) => {
  const home = scratch(t);
  const umask = process.umask(0o077);
  t.teardown(() => process.umask(umask));
  t.equal(confValue((await installIn(home, ['.'])).stdout, 'external_nodes'), `${home}/enc-shim`);
  await installIn(home, ['new/bin/']);
  for (const path of ['new', 'new/bin', 'new/bin/enc-shim', 'new/bin/enc-shim-autosign']) {
    t.equal(statSync(join(home, path)).mode & 0o777, 0o755, path);
  }
});

await t.test("the operator's own script is kept, and a second install leaves that copy alone", async (t) => {
  const script = '#!/bin/sh\ncurl "$CONSUL/v1/kv/puppet-enc/host/$1?raw"\n';
  const home = scratch(t, { enc: script });
  t.match((await installIn(home, ['enc'])).stdout, `as ${home}/enc.previous`);
  const { ino } = statSync(join(home, 'enc'));
  await installIn(home, ['enc']);
  t.not(statSync(join(home, 'enc')).ino, ino, 'the file is replaced, never rewritten');
  t.equal(readFileSync(join(home, 'enc.previous'), 'utf8'), script);
});

await t.test('a token in the environment is written nowhere', async (t) => {
  const home = scratch(t);
  const { stdout } = await installIn(home, ['.'], { PUPPET_ENC_TOKEN: 'hunter2' });
  t.match(stdout, /PUPPET_ENC_TOKEN is not saved/);
  t.notMatch(stdout + readdirSync(home).map((file) => readFileSync(join(home, file))), 'hunter2');
});

await t.test('a path that cannot work is refused, and nothing is written', async (t) => {
  const home = scratch(t, { file: '', 'enc-autosign/.keep': '' });
  const cases = [
    [['my bin/enc'], /cannot be written in puppet.conf/],
    [['shim', '--token-file', '$confdir/token'], /cannot be written in puppet.conf/],
    [['file/enc'], /cannot install .*file\/enc \(E/],
    [['enc'], /enc-autosign exists and is not a file/],
  ];
  for (const [args, stderr] of cases) t.match(await installIn(home, args), { status: 64, stderr });
  t.strictSame(readdirSync(home), ['enc-autosign', 'file']);
});

await t.test('any text stays one word in a wrapper', async (t) => {
  const word = fc.string({ unit: fc.constantFrom(...'a/ \n\'"\\$`;*~#=é(-') });
  const words = fc.sample(word, { seed: 1, numRuns: 300 });
  const printed = await mustRun('sh', ['-c', `printf '%s\\0' ${words.map(shellWord).join(' ')}`], { cwd: scratch(t) });
  t.strictSame(printed.split('\0').slice(0, -1), words);
});
