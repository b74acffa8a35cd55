import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import t from 'tap';
import { markdownReport } from '../../../src/cli/report/markdown.js';
import { audited } from '../../access/callers.js';
import { factsOf, serveSite } from '../../fleet/serve.js';
import { scratch, writeFiles } from '../../support/scratch.js';
import { backupOf, encode } from '../backup/backups.js';
import { filesOf, runHere } from './here.js';

const SITE = {
  'group/web': 'classes: [nginx]\nparameters: {password: old-secret}',
  'group/db': 'parameters: {password: other}',
  'host/web1': 'groups: [web]',
  'host/web2': 'groups: [web]',
};

const syncWith =
  (t, target, env) =>
  (texts, ...flags) =>
    runHere(['sync', scratch(t, filesOf(texts)), '--source', 'git', ...target, ...flags], env);
const storedIn = (root) =>
  Object.fromEntries(
    readdirSync(root, { recursive: true })
      .filter((file) => /^(host|group)\//.test(file))
      .map((file) => [file.slice(0, -5), readFileSync(join(root, file), 'utf8')]),
  );

const service = await serveSite(t, {
  files: { 'facts/web1.json': factsOf({ big: 'yes' }), 'facts/web2.json': factsOf({ big: 'no' }) },
  callers: [
    { name: 'reader', rights: { read: '*' } },
    { name: 'team', rights: { read: 'web1', write: 'web1' } },
  ],
});
const as = (caller) => ({ ...service.env, PUPPET_ENC_TOKEN: caller });
const directory = scratch(t);
const targets = {
  service: [syncWith(t, [], service.env), service.home],
  directory: [syncWith(t, ['--dir', directory]), directory],
};

for (const [kind, [sync, root]] of Object.entries(targets)) {
  await t.test(`a sync to a ${kind} prints its plan, and writes only a sound one, with --apply`, async (t) => {
    t.match(await sync(SITE, '--detailed-exitcode'), { status: 4, stdout: /4 to create.*add --apply/s });
    t.strictSame(storedIn(root), {});
    t.match(await sync(SITE, '--apply', '--detailed-exitcode'), { status: 0, stdout: /Applied 4 of 4/ });
    t.match(await sync(SITE, '--detailed-exitcode'), { status: 0, stdout: /4 unchanged/ });

    const refused = async (changes, flags, stdout, stderr) =>
      t.match(await sync({ ...SITE, ...changes }, '--apply', '--prune', ...flags), { status: 2, stdout, stderr });
    await refused({ 'host/web1': 'groups: [wbe]' }, ['--force'], /error: host\/web1.yaml line 1.*"wbe"/, /1 error/);
    await refused({ 'host/new': 'clases: [a]' }, ['--force'], /typo/, /1 error/);
    await refused({ 'group/web': 'parent: db', 'group/db': 'parent: web' }, [], /cycle/, /2 errors/);
    await refused({ 'host/new': 'groups: [web, db]' }, [], /unknown -> invalid.*conflict/, /1 node would fail/);
    await refused({ 'group/web': 'classes: []' }, ['--force', '--max-changed', '1'], /2 hosts/, /--max-changed 1/);
    const { 'group/web': _, ...withoutGroup } = SITE;
    t.match(await sync(withoutGroup, '--apply', '--prune'), { status: 2, stderr: /2 nodes would fail/ });
    t.match(await sync({}, '--apply', '--prune'), { status: 2, stderr: /would remove all 4/ });
    t.match(await sync({}, '--apply'), { status: 1, stderr: /no document/ });
    t.strictSame(storedIn(root), SITE);

    const moved = { ...SITE, 'group/web': 'parent: base', 'group/base': SITE['group/web'] };
    t.match(await sync(moved, '--apply', '--max-changed', '0'), { status: 0, stdout: /0 hosts would change/ });
    const { 'host/web2': __, ...withoutHost } = SITE;
    t.match(await sync(withoutHost, '--apply', '--prune'), { status: 0, stdout: /classified -> unknown/ });
    t.equal((await sync({ ...SITE, 'host/web2': 'groups: [web, db]' }, '--apply', '--force')).status, 0);
    t.equal((await sync(SITE, '--apply')).status, 0);
    t.strictSame(storedIn(root), SITE);
  });

  await t.test(`no format shows a value of a ${kind} unless asked to`, async (t) => {
    const values = 'password: new-secret, pin: 04567, time: 12:34:56, odd: 76_54_';
    const texts = {
      ...SITE,
      'group/web': `classes: {nginx: {key: class-secret}, ntp: {key: 987}}\nparameters: {${values}}`,
    };
    for (const format of [[], ['--json'], ['--markdown']]) {
      const { stdout, stderr } = await sync(texts, ...format);
      t.notMatch((stdout + stderr).replace(/127[\d.:]+|enc-\w+/g, ''), /secret|4567|2423|34:56|76_54|987/);
      t.match(stdout, /parameters.pin: Puppet may read|"path":"parameters.pin"/);
      t.match((await sync(texts, ...format, '--show-values')).stdout, /class-secret.*old-secret.*new-secret/s);
    }
    t.match(JSON.parse((await sync(texts, '--json')).stdout), {
      counts: { update: 1, unchanged: 3 },
      impact: { changed: 2, failing: 0, hosts: [{ certname: 'web1', changes: [{ action: 'add' }] }] },
      method: 'one-step',
      pending: true,
    });
  });
}

await t.test('a service follows rules on facts, and without one they count as possible changes', async (t) => {
  const texts = { ...SITE, 'group/big': 'match: ["=", [fact, big], "yes"]\nclasses: [tuning]' };
  t.match(await targets.service[0](texts, '--max-changed', '1'), { status: 0, stdout: /web1\n {2}\+ classes.tuning/ });
  t.match(await targets.directory[0](texts, '--max-changed', '1'), { status: 2, stderr: /2 nodes may change/ });
});

await t.test('a service holds a sync to its rights, and logs each write', async (t) => {
  const texts = { ...SITE, 'host/web1': 'classes: [a]' };
  t.equal((await syncWith(t, [], as('reader'))(texts)).status, 0);
  t.match(await syncWith(t, [], as('reader'))(texts, '--apply'), { status: 3, stderr: /lacks the write right/ });
  t.match(await syncWith(t, [], as('team'))(texts), { status: 3, stderr: /only some hosts/ });
  t.strictSame(storedIn(service.home), SITE);
  const lines = await audited(service, ({ what, name }) => what === 'document.sync' && name === 'host/web2', 4);
  t.strictSame(
    lines.map(({ outcome }) => outcome),
    ['stored', 'deleted', 'stored', 'stored'],
  );
  t.match(lines[0], { who: 'admin', reason: 'from the source git' });

  const preview = async (change) =>
    (await service.post('preview/documents', JSON.stringify(change), { token: 'team' })).status;
  t.equal(await preview({ folder: 'host', name: 'web1' }), 200);
  t.equal(await preview({ folder: 'host', name: 'web2' }), 403);
  t.equal(await preview({ folder: 'group', name: 'db' }), 403);
  for (const change of [
    { folder: 'spent' },
    { name: '../x' },
    { base64: '!' },
    { bytes: '', base64: undefined, version: '1' },
  ]) {
    const body = JSON.stringify({ folder: 'host', name: 'x', base64: '', ...change });
    t.equal((await service.post('documents', body)).status, 400, body);
  }
});

await t.test('files in any letter case, encoding and line ending are stored as they are', async (t) => {
  const store = scratch(t);
  const wide = Buffer.from('\ufeffgroups: [Web]\r\n', 'utf16le');
  const site = scratch(t, {
    'Host/Web1.YML': wide,
    'GROUP/web.yaml': '\ufeffclasses: [a]\r\n',
    'Host/README.md': 'classes:',
  });
  const run = () => runHere(['sync', site, '--source', 'Git', '--dir', store, '--apply', '--prune']);
  t.match(await run(), { status: 0, stdout: /\+ classes.a/, stderr: /^$/ });
  t.strictSame(readFileSync(join(store, 'host/web1.yaml')), wide);

  const strays = ['web1.yaml', 'sub/a.yaml', 'b.json', 'c d.yaml'].map((file) => [`Host/${file}`, 'classes: []']);
  writeFiles(site, { ...Object.fromEntries(strays), 'Host/big.yaml': '#'.repeat(600_000) });
  symlinkSync('nowhere', join(site, 'Host/link.yaml'));
  const { status, stdout } = await run();
  t.equal(status, 2);
  for (const reason of [
    /same name/,
    /sub\/a.yaml.*move it/,
    /b.json.*move it/,
    /c d.*not valid/,
    /big.*limit/,
    /leads nowhere/,
  ]) {
    t.match(stdout, reason);
  }
  t.match(await runHere(['sync', store, '--source', 'git', '--dir', store]), { status: 64, stderr: /store itself/ });
  t.match(await runHere(['sync', join(site, 'no'), '--source', 'git', '--dir', store]), {
    status: 64,
    stderr: /cannot read/,
  });
});

await t.test('ownership survives a backup and a restore', async (t) => {
  const [store, files] = [scratch(t), scratch(t)];
  await runHere(['backup', join(files, 'fleet')], service.env);
  t.equal((await runHere(['restore', join(files, 'fleet'), '--dir', store, '--apply'])).status, 0);
  const kept = { 'host/web1': 'classes: []' };
  t.equal((await syncWith(t, ['--dir', store])(kept, '--prune', '--apply')).status, 0);
  t.strictSame(storedIn(store), kept);
});

await t.test("a command ends another's pause only if it decides every document", async (t) => {
  const marker = (job) => ({
    'group/_restore-in-progress.yaml': `# Version 1. Written at then by ${job} ${crypto.randomUUID()}.\nmatch: "a b"`,
  });
  const after = (job) => syncWith(t, ['--dir', scratch(t, marker(job))])(SITE, '--apply');
  t.match(await after('restore'), { status: 2, stderr: /a restore is under way/ });
  t.match(await after('sync other'), { status: 2, stderr: /a sync of other is under way/ });
  const file = join(scratch(t, { fleet: await encode(backupOf(SITE)) }), 'fleet');
  const restore = (...flags) =>
    runHere(['restore', file, '--dir', scratch(t, marker('sync git')), '--apply', ...flags]);
  t.match(await restore(), { status: 2, stderr: /a sync of git is under way/ });
  t.equal((await restore('--prune')).status, 0);
  t.match(await after('sync git'), { status: 0, stdout: /2 hosts would change.*cannot be done in one step/s });
});

await t.test("users' text in Markdown stays inside a code block, and the comment fits", async (t) => {
  const piece = fc.constantFrom('```', '`', '~~~', '\n', '\r', '\u2028', '<b>', '|', ' ', '`'.repeat(600));
  const check = (pieces, count) => {
    const text = `${pieces.join('')}@user`;
    const finding = { location: text, message: text, mend: text };
    const hosts = [{ certname: text, reason: text, changes: [{ path: ['parameters', text], after: { text } }] }];
    const many = (item) => Array.from({ length: count }, () => item);
    const plan = {
      job: 'sync git',
      steps: many({ action: 'refuse', key: text, detail: text }),
      warnings: many(text),
      refusals: many(text),
    };
    const review = { errors: [finding], warnings: [], notes: [text], impact: { changed: 1, hosts }, showValues: true };
    const markdown = markdownReport.plan({ plan, review, target: text });
    let fence;
    for (const line of markdown.split(/\r\n?|\n/)) {
      const ticks = /^ {0,3}(`{3,})(text)? *$/.exec(line)?.[1];
      if (!fence && !ticks && line.includes('@user')) return false;
      if (ticks && ticks.length >= (fence?.length ?? 0)) fence = fence ? undefined : ticks;
    }
    return !fence && markdown.length < 65_536;
  };
  t.doesNotThrow(() =>
    fc.assert(fc.property(fc.array(piece), fc.constantFrom(1, 1, 400), check), { seed: 3, numRuns: 60 }),
  );
});
