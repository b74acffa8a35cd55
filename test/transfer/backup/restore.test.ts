import { mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { ApiClient } from '../../../src/cli/client/api-client.js';
import { ServiceTarget } from '../../../src/cli/client/service-target.js';
import { DirStore } from '../../../src/store/dir/dir-store.js';
import { applyChanges } from '../../../src/transfer/apply.js';
import { planRestore } from '../../../src/transfer/backup/restore-plan.js';
import { ListingReader } from '../../../src/transfer/listing.js';
import { changesOf } from '../../../src/transfer/plan.js';
import { StoreTarget } from '../../../src/transfer/store-target.js';
import { cli } from '../../support/processes.js';
import { scratch, writeFiles } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { backupOf, encode } from './backups.js';

const TOKEN = 'a-token-for-the-restore-tests';

const textsIn = (root) =>
  Object.fromEntries(
    readdirSync(root, { recursive: true })
      .filter((file) => file.endsWith('.yaml'))
      .map((file) => [file.slice(0, -5), readFileSync(join(root, file), 'utf8')]),
  );

/** A plan, and an order that writes its changes one at a time. */
async function planFor(target, texts, prune) {
  const held = { host: await target.read('host', () => {}), group: await target.read('group', () => {}) };
  const plan = planRestore(backupOf(texts), held, { prune });
  return [plan, { first: [], together: [], last: changesOf(plan), pauses: false }];
}

t.test('a restore writes only with --apply, and what it saves undoes it', async (t) => {
  const site = scratch(t, { 'host/a.yaml': 'newer', 'host/extra.yaml': 'extra' });
  const files = scratch(t, { fleet: await encode(backupOf({ 'host/a': 'older', 'group/g': 'g' })) });
  const restore = (file, ...args) => cli(['restore', join(files, file), '--dir', site, ...args]);
  t.match(await restore('fleet'), {
    status: 0,
    stdout: /1 to create, 1 to update, 0 to delete/,
    stderr: /lacks 1 stored host/,
  });
  t.strictSame([textsIn(site), readdirSync(files)], [{ 'host/a': 'newer', 'host/extra': 'extra' }, ['fleet']]);

  t.match(await restore('fleet', '--apply', '--prune', '--save', join(files, 'fleet')), {
    status: 64,
    stderr: /exists/,
  });
  t.equal((await restore('fleet', '--apply', '--prune')).status, 0);
  t.strictSame(textsIn(site), { 'host/a': 'older', 'group/g': 'g' });
  const saved = readdirSync(files).find((file) => file.startsWith('fleet.replaced-'));
  t.equal(statSync(join(files, saved)).mode & 0o777, 0o600);
  t.match(await restore(saved, '--apply', '--prune'), { status: 64, stderr: /without --prune/ });
  await restore(saved, '--apply');
  t.strictSame(textsIn(site), { 'host/a': 'newer', 'host/extra': 'extra', 'group/g': 'g' });
});

t.test('what the store cannot hold is named before anything is written, and never written outside it', async (t) => {
  const root = scratch(t);
  const site = join(root, 'site');
  mkdirSync(site);
  const unfit = {
    'host/../../out': 'x',
    'host/a/b': 'x',
    [`host/${'n'.repeat(251)}`]: 'x',
    'host/big': 'x'.repeat(600_000),
  };
  const input = await encode(backupOf({ 'host/fine': 'x', ...unfit }));
  const refused = await cli(['restore', '-', '--dir', site, '--apply'], { input });
  t.match(refused, {
    status: 2,
    stdout: /refuse +host\/a\/b +its name is not valid/,
    stderr: /cannot hold 4 documents/,
  });
  t.strictSame(textsIn(root), {});
  t.equal((await cli(['restore', '-', '--dir', site, '--apply', '--skip-unfit'], { input })).status, 0);
  t.strictSame(textsIn(root), { 'site/host/fine': 'x' });
});

t.test('groups are written before hosts, and removed after them', async (t) => {
  const target = new StoreTarget(new DirStore(scratch(t, { 'host/old.yaml': '', 'group/old.yaml': '' })));
  const order = [];
  const recorder = { apply: async ({ folder, name }) => order.push(`${folder}/${name}`) };
  await applyChanges(recorder, ...(await planFor(target, { 'host/new': '', 'group/new': '' }, true)), true, () => {});
  t.strictSame(order, ['group/new', 'host/new', 'host/old', 'group/old']);
});

t.test('a change made since the plan is never overwritten, and stops the pruning', async (t) => {
  const site = scratch(t);
  const service = await startService(t, ['--dir', site], { env: { PUPPET_ENC_ADMIN_TOKEN: TOKEN } });
  const remote = new ServiceTarget(new ApiClient({ url: service.url, token: TOKEN, timeout: 60_000 }));
  for (const [at, [target, verbatim]] of [
    [new StoreTarget(new DirStore(site)), true],
    [remote, true],
    [remote, false],
  ].entries()) {
    writeFiles(site, { 'host/a.yaml': 'classes: [planned]', 'host/spare.yaml': 'classes: [spare]' });
    const planned = await planFor(target, { 'host/a': 'classes: [saved]', [`host/b${at}`]: 'classes: [saved]' }, true);
    writeFiles(site, { 'host/a.yaml': 'classes: [since]', [`host/b${at}.yaml`]: 'classes: [since]' });
    const before = textsIn(site);
    const { done, failures } = await applyChanges(target, ...planned, verbatim, () => {});
    t.strictSame(
      [done, failures.map(({ failure }) => failure.kind), textsIn(site)],
      [0, ['changed', 'changed'], before],
    );
  }

  const send = async (method, name, headers) =>
    (await service.request(`/v1/documents/host/${name}`, { method, headers })).status;
  t.equal(await send('PUT', 'a', {}), 400, 'an unvalidated write needs a condition');
  t.equal(await send('PUT', '..%2Fgroup%2Fg', { 'if-none-match': '*' }), 400);
  t.equal(await send('DELETE', '..%2Fhost%2Fa', { 'if-match': '"1"' }), 400);
});

t.test('a listing that does not reach its end is an error', async (t) => {
  const line = '{"name":"a","version":"1","base64":""}\n';
  for (const body of ['', line, `${line}{"end":{"count":2}}\n`, '<html>\n']) {
    const listing = new ListingReader('there');
    t.throws(() => [listing.write(Buffer.from(body)), listing.end()], { kind: 'unavailable' });
  }
});
