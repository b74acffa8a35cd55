import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { describeEntry, differenceOf } from '../../src/cli/history-text.js';
import { decodePast } from '../../src/transfer/revert.js';
import { audited } from '../access/callers.js';
import { historyOf } from '../fleet/history/site.js';
import { serveSite } from '../fleet/serve.js';
import { cli } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { runHere } from '../transfer/sync/here.js';

const WEB = '# as first written\r\nclasses:\r\n  nginx:\r\n    password: hunter2\r\n  logrotate:\r\n';
const site = await serveSite(t, {
  files: {
    'group/web.yaml': WEB,
    'host/web1.yaml': 'groups: [web]\n',
    'host/db1.yaml': 'classes: [db]\n',
  },
  args: ['--state-dir', scratch(t)],
  callers: [
    { name: 'webs', rights: { read: 'web*', write: 'web*' } },
    { name: 'team', rights: { read: '*', write: 'web*' } },
  ],
});
const history = historyOf(site);
const enc = (args, env = {}) => cli(args, { env: { ...site.env, ...env } });
const stored = (key) =>
  existsSync(join(site.home, `${key}.yaml`)) ? readFileSync(join(site.home, `${key}.yaml`), 'utf8') : null;
const start = await history.mark();
await site.put('groups/web', 'classes:\n  nginx:\n    password: swordfish\n');

t.test("history shows a host's groups' changes, with values only when asked", async (t) => {
  const { status, stdout } = await enc(['history', 'host/web1', '--since', '1h']);
  t.equal(status, 0);
  t.match(stdout, /^\S+Z {2}updated {4}group\/web {2}by admin\n/);
  t.match(stdout, /^ {4}- {2}logrotate:\n {4}\+ {4}password: \(hidden\)$/m);
  const json = await enc(['history', '--json']);
  t.match(JSON.parse(json.stdout), {
    entries: [{ name: 'web', difference: ['@@ line 1', '-# (hidden)'] }],
    more: false,
  });
  t.notMatch(stdout + json.stdout, /hunter2|swordfish|first written/);
  t.match((await enc(['history', 'group/web', '--show-values'])).stdout, /- {4}password: hunter2\n/);
});

t.test('stored text cannot drive the terminal, and a change with no differing line says why', async (t) => {
  const change = { time: 'T', action: 'updated', folder: 'host', name: 'a\u001b[2J', before: 'a\n' };
  const shown = (after) => describeEntry(change, differenceOf({ ...change, after }, true));
  t.notOk(shown('\u001b[2J\u009b').match(/[^\n\P{Cc}]/u));
  t.match(shown('a\r\n'), /Only its line endings or its encoding changed/);
});

t.test('revert plans first, and then writes the old bytes, audited', async (t) => {
  const plan = await enc(['revert', 'group/web', '--to', start]);
  t.match(plan, { status: 0, stdout: /update +group\/web.*web1.*logrotate/s, stderr: /warning: Terraform/ });
  t.notMatch(plan.stdout, /hunter2|swordfish/);
  t.not(stored('group/web'), WEB);
  t.equal((await enc(['revert', 'group/web', '--to', start, '--apply'])).status, 0);
  t.equal(stored('group/web'), WEB);
  t.match(await audited(site, ({ what }) => /revert/.test(what)), [{ who: 'admin', name: 'group/web' }]);
  t.equal((await history.list()).at(-1), 'updated group/web by admin');
});

t.test('a limited caller brings back its own deleted host, though it was the last in its group', async (t) => {
  await site.delete('hosts/web1');
  const reverted = await enc(['revert', 'host/web1', '--to', start, '--apply'], { PUPPET_ENC_TOKEN: 'webs' });
  t.equal(reverted.status, 0, reverted.stderr);
  t.match(await audited(site, ({ who, outcome }) => who === 'webs' && outcome === 'stored'), [
    { what: 'document.revert', name: 'host/web1' },
  ]);
  t.equal(stored('host/web1'), 'groups: [web]\n');
});

t.test('a caller that reads every name reverts the hosts that it may write, and nothing else', async (t) => {
  const revert = (caller, ...key) =>
    runHere(['revert', ...key, '--to', start, '--apply'], { ...site.env, ...(caller && { PUPPET_ENC_TOKEN: caller }) });
  await site.put('hosts/web1', 'classes: [changed]');
  await site.put('hosts/db1', 'classes: [changed]');
  t.match(await revert('team'), { status: 3 });
  t.match(await revert('team', 'host/db1'), { status: 3 });
  t.strictSame(['host/web1', 'host/db1'].map(stored), ['classes: [changed]', 'classes: [changed]']);
  t.match(await revert('team', 'host/web1'), { status: 0 });
  t.equal(stored('host/web1'), 'groups: [web]\n');
  t.match(await revert(undefined, 'host/db1'), { status: 0 });
  t.match(await audited(site, ({ what, name }) => what === 'document.revert' && name === 'host/db1'), [
    { who: 'admin' },
  ]);
});

t.test('a revert of the fleet deletes what is newer, and never guesses at a purged document', async (t) => {
  await site.put('groups/new', 'classes: [new]');
  await site.put('hosts/web2', 'groups: [new]');
  await site.put('hosts/web1', 'groups: [new]');
  await site.put('hosts/db1', 'classes: [changed]');
  t.match(await enc(['history', 'host/db1', '--purge']), { status: 0, stdout: /Erased 3 past versions of host\/db1/ });
  t.match(await enc(['revert', '--to', start, '--apply']), {
    status: 2,
    stderr: /host\/db1 has been purged.*--skip-purged/,
  });
  t.equal(stored('host/web1'), 'groups: [new]');
  const reverted = await enc(['revert', '--to', start, '--apply', '--skip-purged', '--json']);
  t.match([reverted.status, JSON.parse(reverted.stdout)], [0, { applied: 3 }]);
  t.strictSame(['group/new', 'host/web2', 'host/web1', 'host/db1'].map(stored), [
    null,
    null,
    'groups: [web]\n',
    'classes: [changed]',
  ]);
});

t.test("a limited caller's revert shows no value in the service's warnings", async (t) => {
  await site.put('hosts/web1', 'parameters: {pin: 04567}');
  const then = await history.mark();
  await site.put('hosts/web1', 'groups: [web]');
  const env = { ...site.env, PUPPET_ENC_TOKEN: 'webs' };
  const { status, stdout, stderr } = await runHere(['revert', 'host/web1', '--to', then, '--apply'], env);
  t.match([status, stderr], [0, /parameters.pin: Puppet may read/]);
  t.notMatch((stdout + stderr).replace(/127[\d.:]+/g, ''), /4567|2423/);
});

t.test('a time before the history is refused, as is a past state that was cut short', async (t) => {
  t.match(await enc(['revert', '--to', '2001-01-01', '--apply']), { status: 2, stderr: /the history begins at/ });
  const { bytes } = await site.get(`history/state?at=${await history.mark()}`);
  t.equal(decodePast(bytes, 'here').documents.length, 3);
  for (const length of [0, bytes.length - 1, bytes.lastIndexOf('\n', -2) + 1]) {
    t.throws(() => decodePast(bytes.subarray(0, length), 'here'), /did not send the whole past state/);
  }
});
