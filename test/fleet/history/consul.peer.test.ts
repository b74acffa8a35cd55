import { readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { metric, untilMetric } from '../../store/mirror/fleet.js';
import { startConsul } from '../../support/consul.js';
import { answerWith, startFaultProxy } from '../../support/fault-proxy.js';
import { needs } from '../../support/peers.js';
import { cli, mustRun } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { until } from '../../support/wait.js';
import { historyFiles, historyOf } from './site.js';

const HOSTS = Array.from({ length: 70 }, (_, n) => [`host/h${n}`, `groups: [base]\nparameters: {n: ${n}}\n`]);

if (needs(t, 'consul', 'prlimit')) {
  const consul = await startConsul(t, { acl: true });
  const proxy = await startFaultProxy(t, consul.url);
  const stateDir = scratch(t);
  await consul.putMany([...HOSTS, ['group/base', 'classes: [base]\n']]);
  let service;
  const history = historyOf({ request: (...given) => service.request(...given) });
  const start = async (env = {}) => {
    service = await startService(t, ['--state-dir', stateDir], {
      env: { ...consul.env, CONSUL_HTTP_ADDR: proxy.url, PUPPET_ENC_ADMIN_TOKEN: 'an-admin-token'.repeat(3), ...env },
    });
    // A service that has a snapshot is ready before it has read the store, and its history says so.
    await until('the store is followed', async () => (await history.page()).unrecorded === undefined);
  };
  const changesSince = async (since) => (await history.list({ since, limit: 1000 })).filter((one) => one !== 'gap');
  const limitFileSize = (bytes) => mustRun('prlimit', ['--pid', String(service.pid), `--fsize=${bytes}:`]);
  await start();

  t.test('direct writes are recorded unasked, and survive kill -9', async (t) => {
    const since = await history.mark();
    const [file] = historyFiles(stateDir);
    for (const [key, text] of [
      ['host/h0', 'classes: [direct]'],
      ['group/extra', 'classes: [extra]'],
    ]) {
      const { size } = statSync(file);
      await consul.put(key, text);
      await until('the write is in the file', () => readFileSync(file).includes(text, size));
    }
    await service.stop('SIGKILL');
    await consul.put('host/h0', 'classes: [missed]');
    await consul.put(...HOSTS[0]);
    await start();
    t.strictSame(await changesSince(since), ['updated host/h0', 'created group/extra', 'updated host/h0']);
    t.match(
      (await history.page({ limit: 1000 })).entries.find(({ reason }) => /not running/.test(reason)),
      { action: 'gap' },
    );
  });

  t.test('a write of the same bytes is no change, but one that hid another version is listed', async (t) => {
    const since = await history.mark();
    await consul.put(...HOSTS[1]);
    await consul.putMany([['host/h2', 'classes: [skipped]'], HOSTS[2]]);
    t.strictSame(await changesSince(since), ['rewritten host/h2']);
  });

  t.test('the history is read during an outage, which then becomes a gap', async (t) => {
    const since = await history.mark();
    proxy.fault = answerWith(500, 'No cluster leader');
    await consul.put('host/h3', 'classes: [unseen]');
    await untilMetric(service, 'puppet_enc_consul_up', 0);
    t.match((await history.page()).unrecorded, /while the store fails/);
    const during = await history.mark();
    proxy.fault = undefined;
    await until('the store is followed again', async () => (await history.page()).unrecorded === undefined);
    t.strictSame(await changesSince(since), ['updated host/h3']);
    const gaps = await until('the gap has ended', async () => (await history.at(during)).state.gaps[0]);
    t.match(gaps, { reason: /could not read the store/ });
  });

  t.test('on a full disk lookups go on, and what waited is recorded once there is room', async (t) => {
    const since = await history.mark();
    await limitFileSize(statSync(historyFiles(stateDir)[0]).size + 20);
    for (const name of ['one', 'two'])
      await service.request('/v1/hosts/h4', { method: 'PUT', body: `classes: [${name}]` });
    t.match((await history.page()).unrecorded, /cannot be written .*free some space/);
    t.equal(await metric(service, 'puppet_enc_history_failing'), 1);
    t.match((await service.request('/v1/enc/h4')).text, /two/);
    t.equal(
      (await service.request('/v1/history/hosts/h4', { method: 'DELETE' })).status,
      503,
      'a purge says that it failed',
    );
    await limitFileSize('unlimited');
    t.strictSame(await changesSince(since), Array(2).fill('updated host/h4 by admin'));
    await untilMetric(service, 'puppet_enc_history_failing', 0);
  });

  t.test('more than may wait for room becomes a gap, which ends with the documents as they are', async (t) => {
    const since = await history.mark();
    await limitFileSize(1);
    const large = (n) => `classes: [v${n}] # ${'x'.repeat(500_000)}`;
    for (let n = 0; n < 18; n++) await service.request('/v1/hosts/h4', { method: 'PUT', body: large(n) });
    await history.page();
    await limitFileSize('unlimited');
    t.ok((await changesSince(since)).length < 18);
    t.ok((await history.page({ since })).entries.some(({ reason }) => /could not be written/.test(reason)));
    t.ok((await history.at(await history.mark())).documents['host/h4'] === large(17));
    await service.request('/v1/hosts/h4', { method: 'PUT', body: 'classes: [small]' });
  });

  t.test('a host that the token may no longer see is not recorded as deleted', async (t) => {
    const since = await history.mark();
    await service.stop();
    rmSync(join(stateDir, 'snapshot'), { force: true });
    const rules = 'key_prefix "puppet-enc/" { policy = "write" }\nkey "puppet-enc/host/h5" { policy = "deny" }';
    await start({ CONSUL_HTTP_TOKEN: (await consul.grant(rules)).token.SecretID });
    t.strictSame(await changesSince(since), []);
    await service.stop();
    await start();
  });

  t.test('after Consul has lost everything, and its index, a revert brings the fleet back', async (t) => {
    const stored = async (from) =>
      (await from.api('GET', 'kv/puppet-enc/?recurse')).json().map(({ Key, Value }) => [Key, Value]);
    const before = await stored(consul);
    const to = await history.mark();
    const empty = await startConsul(t);
    await service.stop();
    await start({ CONSUL_HTTP_ADDR: empty.url });
    await untilMetric(service, 'puppet_enc_lost_documents', before.length);
    t.equal((await changesSince(to)).filter((one) => one.startsWith('deleted')).length, before.length);

    const reverted = await cli(['revert', '--to', to, '--apply'], { env: service.env });
    t.equal(reverted.status, 0, reverted.stderr);
    t.strictSame(await stored(empty), before);
    t.match((await service.request('/v1/enc/h9')).text, /base/);
    t.equal(await metric(service, 'puppet_enc_lost_documents'), 0);
    t.equal(
      (await history.list({ document: 'host/h9' })).filter((one) => one === 'created host/h9 by admin').length,
      1,
    );
  });
}
