import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { decodeSnapshot } from '../../../src/store/snapshot/format.js';
import { startConsul } from '../../support/consul.js';
import { needs } from '../../support/peers.js';
import { cli } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { until } from '../../support/wait.js';
import { classesOf, metric, untilMetric } from './fleet.js';

const LOST = 'puppet_enc_lost_documents';
const range = (count) => Array.from({ length: count }, (_, n) => n);
const hosts = (count) => range(count).map((n) => [`host/h${n}`, `classes: [own${n}]`]);
const BASE = ['group/base', 'match: "*"\nenroll: true\nclasses: [base]'];

t.test('against Consul', async (t) => {
  if (!needs(t, 'consul')) return;
  const consul = await startConsul(t, { acl: true });
  const env = { ...consul.env, PUPPET_ENC_ADMIN_TOKEN: 'admin-token' };
  const empty = (folder = '') => consul.api('DELETE', `kv/puppet-enc/${folder}?recurse`);
  const fill = async (documents) => {
    await empty();
    await consul.putMany(documents);
  };
  const saved = (path) => decodeSnapshot(readFileSync(path));

  await t.test(
    'an emptied Consul gives no thin answer, across a restart, until the snapshot is restored',
    async (t) => {
      await fill([...hosts(30), BASE]);
      const stateDir = scratch(t);
      const snapshot = join(stateDir, 'snapshot');
      const start = () => startService(t, ['--unknown-node', 'empty', '--state-dir', stateDir], { env });
      let service = await start();
      await empty();
      const answers = () => Promise.all(['h0', 'h29', 'enrolled'].map((name) => classesOf(service, name)));
      t.strictSame(await answers(), [503, 503, 503], 'at the very next lookup');
      t.match((await service.request('/v1/enc/h0')).json().detail, /vanished.*restore.*accept-loss/);
      t.equal((await service.request('/v1/explain/h0')).status, 503);
      t.equal((await service.request('/v1/inventory/h0')).status, 503);

      await untilMetric(service, LOST, 31);
      await until('it is logged', () =>
        service.logs().some(({ level, msg }) => level === 50 && /sudden loss/.test(msg)),
      );
      t.match((await service.request('/readyz')).json(), { status: 'ready', loss: /^30 hosts and 1 group vanished/ });
      t.match(await cli(['problems'], { env: service.env }), {
        status: 2,
        stdout: /^error: store Consul.*30 hosts and 1 group/,
      });

      // Most hosts come back, and the rest must not be forgotten for being few.
      await consul.putMany(hosts(25));
      t.strictSame(await answers(), [503, 503, 503], 'a host that is back still lacks its group');
      await untilMetric(service, LOST, 6);
      await service.stop();
      t.strictSame([saved(snapshot).host.length, saved(snapshot).group.length], [30, 1]);
      service = await start();
      t.strictSame(await answers(), [503, 503, 503]);

      t.match(await cli(['restore', snapshot, '--apply'], { env: service.env }), { status: 0 });
      t.strictSame(await answers(), ['base own0', 'base own29', 'base']);
      t.equal(await metric(service, LOST), 0);
      await until('the note of the loss is gone', () => !existsSync(join(stateDir, 'loss')));
    },
  );

  await t.test('a Consul that was emptied while the service was down is a loss too', async (t) => {
    await fill(hosts(12));
    const args = ['--unknown-node', 'empty', '--reads', 'cached', '--max-stale', '0', '--state-dir', scratch(t)];
    await (await startService(t, args, consul)).stop();
    await empty();
    const service = await startService(t, args, { env, ready: false });
    t.strictSame([await classesOf(service, 'h3'), await classesOf(service, 'stranger')], [503, '']);
  });

  await t.test('the loss of most groups fails the nodes that they reached, and no other', async (t) => {
    const groups = range(12).map((n) => [`group/g${n}`, `match: h${n}\nclasses: [g${n}]`]);
    await fill([...hosts(20), ['host/lister', 'groups: [g1]'], ...groups]);
    const service = await startService(t, [], { env });
    await empty('group/');
    const answers = () => Promise.all(['h1', 'lister', 'h15'].map((name) => classesOf(service, name)));
    t.strictSame(await answers(), [503, 503, 'own15']);
    await consul.putMany(groups.slice(1, 2));
    t.strictSame([...(await answers()), await classesOf(service, 'h2')], ['g1 own1', 'g1', 'own15', 503]);
  });

  await t.test('one command accepts the loss for every service, and the last good snapshot is kept', async (t) => {
    await fill([...hosts(20), BASE]);
    const stateDir = scratch(t);
    const reader = await consul.grant('key_prefix "puppet-enc/" { policy = "read" }');
    const services = [await startService(t, [], { env }), await startService(t, ['--state-dir', stateDir], reader)];
    for (const n of range(15)) await consul.delete(`host/h${n}`);
    for (const service of services) {
      t.strictSame(await Promise.all(['h0', 'h14', 'h15'].map((name) => classesOf(service, name))), [
        503,
        503,
        'base own15',
      ]);
    }
    await until('the loss is saved', () => JSON.parse(readFileSync(join(stateDir, 'loss'))).host.length === 15);
    t.match(await cli(['accept-loss'], { env: services[0].env }), {
      status: 0,
      stdout: /loss of 15 hosts and 0 groups/,
      stderr: /^$/,
    });
    t.equal(await classesOf(services[0], 'h0'), 'base');
    t.ok(services[0].logs().some(({ what, outcome }) => what === 'loss.accept' && outcome === 'accepted'));
    await untilMetric(services[1], LOST, 0);
    await until('the smaller fleet is saved', () => saved(join(stateDir, 'snapshot')).host.length === 5);
    t.equal(saved(join(stateDir, 'snapshot.before-loss')).host.length, 20);

    await consul.putMany(hosts(20));
    await services[1].request('/v1/hosts');
    await empty('host/');
    t.equal(await classesOf(services[1], 'h0'), 503);
    await until('it is logged again', () => services[1].stdout.match(/sudden loss: /g).length === 2);
    t.equal(await classesOf(services[1], 'h0'), 503, 'the old acceptance does not cover a new loss');
  });

  await t.test('a service that may not write the acceptance accepts for itself, and says so', async (t) => {
    await fill(hosts(10));
    const reader = await consul.grant('key_prefix "puppet-enc/" { policy = "read" }');
    const service = await startService(t, [], { env: { ...env, ...reader.env } });
    await empty();
    t.match(await cli(['accept-loss'], { env: service.env }), {
      status: 0,
      stdout: /10 hosts/,
      stderr: /were not told.*--consul/,
    });
    t.equal(await classesOf(service, 'h0'), 404);
  });

  await t.test('ordinary deletes are 404 at once: fewer than ten, half, or asked of the service', async (t) => {
    for (const [size, deleted, remove] of [
      [9, 9, (_service, name) => consul.delete(`host/${name}`)],
      [24, 12, (_service, name) => consul.delete(`host/${name}`)],
      [15, 15, (service, name) => service.request(`/v1/hosts/${name}`, { method: 'DELETE' })],
    ]) {
      await fill(hosts(size));
      const service = await startService(t, [], { env });
      const statuses = new Set();
      for (const n of range(deleted)) {
        await remove(service, `h${n}`);
        statuses.add(await classesOf(service, `h${n}`));
      }
      t.strictSame([[...statuses], await metric(service, LOST)], [[404], 0], `${deleted} of ${size}`);
      await service.stop();
    }
  });

  await t.test("a new empty store works, and a mistyped prefix leaves another's snapshot alone", async (t) => {
    await fill(hosts(12));
    const stateDir = scratch(t);
    const args = ['--unknown-node', 'empty', '--state-dir', stateDir];
    await (await startService(t, [...args, '--prefix', 'first-try/'], consul)).stop();
    await (await startService(t, args, consul)).stop();
    const before = readFileSync(join(stateDir, 'snapshot'));
    const mistyped = await startService(t, [...args, '--prefix', 'pupet-enc/'], consul);
    t.strictSame([await classesOf(mistyped, 'h0'), await metric(mistyped, LOST)], ['', 0]);
    await mistyped.stop();
    t.equal(saved(join(stateDir, 'snapshot')).host.length, 12);
    t.ok(readFileSync(join(stateDir, 'snapshot')).equals(before));
  });
});
