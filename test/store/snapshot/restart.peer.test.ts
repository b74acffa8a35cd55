import { readdirSync, readFileSync, statSync, watch, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { decodeSnapshot } from '../../../src/store/snapshot/format.js';
import { startConsul } from '../../support/consul.js';
import { answerWith, startFaultProxy } from '../../support/fault-proxy.js';
import { needs } from '../../support/peers.js';
import { mustRun } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { until } from '../../support/wait.js';
import { documentOf, lookUp, metric, storeFleet, untilAnswer, untilMetric } from '../mirror/fleet.js';

t.test('with a state directory', async (t) => {
  if (!needs(t, 'consul', 'prlimit')) return;
  const consul = await startConsul(t);
  const names = await storeFleet(consul, 3000);
  const proxy = await startFaultProxy(t, consul.url);
  proxy.fault = answerWith(500, 'No cluster leader');
  const down = { env: { CONSUL_HTTP_ADDR: proxy.url } };
  const stateDir = join(scratch(t), 'state');
  const args = ['--state-dir', stateDir];
  const path = join(stateDir, 'snapshot');
  const saved = (name) => String(decodeSnapshot(readFileSync(path)).host.find((held) => held.name === name)?.bytes);
  const untilSaved = (name, value) => until(`${name} is saved`, () => saved(name) === documentOf(value));

  await t.test('a restart during an outage is ready, and serves hosts and groups never asked for', async (t) => {
    await consul.put('group/web', documentOf('from the group'));
    await consul.put('host/member', 'groups: [web]');
    const before = await startService(t, args, consul);
    await consul.delete('host/h1');
    await consul.put('host/h0', documentOf('changed'));
    await untilSaved('h0', 'changed');
    await until('the deletion is saved', () => saved('h1') === 'undefined');
    await before.stop('SIGKILL');
    t.same([statSync(stateDir).mode & 0o777, statSync(path).mode & 0o777], [0o700, 0o600]);

    const service = await startService(t, [...args, '--reads', 'cached'], down);
    const answers = await Promise.all(['h0', 'h1', 'h2999', 'member'].map((name) => lookUp(service, name)));
    t.same(answers, ['changed stale', 503, 'h2999 stale', 'from the group stale']);
    t.equal(await metric(service, 'puppet_enc_hosts'), names.length);
  });

  await t.test('with Consul up, what changed while the service was down is not served from the snapshot', async (t) => {
    await consul.delete('host/h2');
    await consul.put('host/h3', documentOf('changed'));
    // On a loaded machine the first read can outlast a lookup's patience, and a stale answer would then be right.
    const neverStale = [...args, '--reads', 'cached', '--max-stale', '0'];
    const service = await startService(t, neverStale, { env: consul.env, ready: false });
    t.same([await lookUp(service, 'h2'), await lookUp(service, 'h3')], [404, 'changed']);
  });

  await t.test('an unchanged fleet stays young without being saved again', async (t) => {
    const service = await startService(t, args, consul);
    await untilSaved('h3', 'changed');
    await until('the deletion is saved', () => saved('h2') === 'undefined');
    const { sha256, verifiedAt } = decodeSnapshot(readFileSync(path));
    const note = () => JSON.parse(readFileSync(join(stateDir, 'verified'), 'utf8'));
    await until('the note is renewed', () => note().sha256 === sha256 && note().verifiedAt > verifiedAt + 3000);
    await service.stop();
    t.equal(decodeSnapshot(readFileSync(path)).sha256, sha256);
    const restarted = await startService(t, args, down);
    const age = Number((await restarted.request('/v1/enc/h9')).headers['x-enc-stale']);
    t.ok(age <= (Date.now() - note().verifiedAt) / 1000, 'its age counts from the note');
  });

  await t.test('a snapshot of another prefix or datacenter, or past --max-stale, serves nothing', async (t) => {
    const others = [
      ['--prefix', 'other/'],
      ['--datacenter', 'dc2'],
      ['--max-stale', '1ms'],
    ];
    for (const other of others) {
      const service = await startService(t, [...args, ...other], { ...down, ready: false });
      t.equal(await lookUp(service, 'h9'), 503);
      await until('it is not ready', async () => (await service.request('/readyz')).status === 503);
      if (other[0] !== '--max-stale') t.match(service.stdout, /is not used: it is of the prefix puppet-enc\//);
      await service.stop();
    }
  });

  await t.test('a service killed while it saves leaves a whole snapshot', async (t) => {
    const drafts = () => readdirSync(stateDir).filter((file) => file.startsWith('.snapshot.'));
    for (let round = 0; drafts().length === 0 && round < 20; round++) {
      const service = await startService(t, args, consul);
      const watcher = watch(stateDir, (_event, file) => file.startsWith('.snapshot.') && service.signal('SIGKILL'));
      await consul.put('host/h4', documentOf(round));
      await service.exited;
      watcher.close();
    }
    t.equal(drafts().length, 1, 'the kill came in mid-save');
    const service = await startService(t, args, down);
    t.equal(await lookUp(service, 'h2999'), 'h2999 stale');
    t.same(drafts(), []);
  });

  await t.test('a damaged snapshot is reported, serves nothing, and is replaced', async (t) => {
    writeFileSync(path, readFileSync(path).subarray(0, 50_000));
    const service = await startService(t, args, { ...down, ready: false });
    t.match(service.stdout, /is not used: its checksum does not match/);
    t.equal(await lookUp(service, 'h10'), 503);
    proxy.fault = undefined;
    await untilAnswer(service, 'h10', 'h10');
    await untilSaved('h10', 'h10');
  });

  await t.test('a disk that takes no more is reported, and the old snapshot and the lookups survive', async (t) => {
    const service = await startService(t, args, consul);
    const limitFileSize = (bytes) => mustRun('prlimit', ['--pid', String(service.pid), `--fsize=${bytes}:`]);
    await limitFileSize(10_000);
    await consul.put('host/h11', documentOf('changed'));
    await untilMetric(service, 'puppet_enc_snapshot_failing', 1);
    await until('it is logged', () => /cannot be saved.*free some space/.test(service.stdout));
    t.same([await lookUp(service, 'h11'), saved('h11')], ['changed', documentOf('h11')]);
    await limitFileSize('unlimited');
    await untilSaved('h11', 'changed');
    await untilMetric(service, 'puppet_enc_snapshot_failing', 0);
  });
});
