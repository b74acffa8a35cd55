import { rmSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { startConsul } from '../../support/consul.js';
import { needs } from '../../support/peers.js';
import { startService } from '../../support/service.js';
import { until } from '../../support/wait.js';
import { documentOf, keepLookingUp, lookUp, storeFleet, untilAnswer, untilMetric } from './fleet.js';

t.test('two services ride out a three-server cluster losing its leader, then its quorum', async (t) => {
  if (!needs(t, 'consul')) return;
  const first = await startConsul(t, { config: { bootstrap_expect: 3 }, lead: false });
  const config = { bootstrap_expect: 3, retry_join: [`127.0.0.1:${first.ports.serf_lan}`], retry_interval: '200ms' };
  const servers = [first, await startConsul(t, { config, lead: false }), await startConsul(t, { config })];
  for (const server of servers) await server.untilLed();
  const names = await storeFleet(first, 30);
  const address = (await first.api('GET', 'status/leader')).json();
  const leader = servers.find((server) => address.endsWith(`:${server.ports.server}`));
  const [one, other] = servers.filter((server) => server !== leader);
  const services = [await startService(t, [], one), await startService(t, ['--reads', 'cached'], other)];
  const stop = keepLookingUp(services, names);
  const write = (server, value) =>
    until('the cluster takes a write', () => server.put('host/moving', documentOf(value)));

  const seen = [];
  for (let round = 0; round < 30; round++) {
    await leader.put('host/moving', documentOf(round));
    const answer = await lookUp(services[0], 'moving');
    if (answer !== String(round) && !String(answer).endsWith('stale')) seen.push(answer);
  }
  t.same(seen, [], 'a lookup through a follower misses no write');

  await leader.kill();
  await write(one, 'new leader');
  for (const service of services) await untilAnswer(service, 'moving', 'new leader');

  await other.kill();
  for (const service of services) await untilAnswer(service, 'moving', 'new leader stale');
  t.same(await Promise.all(services.map((service) => lookUp(service, 'stranger'))), [503, 503]);

  await Promise.all([other.start(false), leader.start(false)]);
  await write(other, 'healed');
  for (const service of services) await untilAnswer(service, 'moving', 'healed');
  const { answers, wrong } = await stop();
  t.ok(answers > names.length);
  t.same(wrong, []);
});

t.test('a Consul that starts afresh, with a lower index, is followed', async (t) => {
  if (!needs(t, 'consul')) return;
  const consul = await startConsul(t);
  for (let round = 0; round < 100; round++) await consul.put('host/a', documentOf('old'));
  await consul.put('host/b', documentOf('old'));
  const service = await startService(t, ['--reads', 'cached'], consul);
  await consul.kill();
  rmSync(join(consul.directory, 'data'), { recursive: true });
  await consul.start();
  await consul.put('host/a', documentOf('new'));
  await untilAnswer(service, 'a', 'new');
  await untilMetric(service, 'puppet_enc_hosts', 1);
  await consul.put('host/a', documentOf('newer'));
  await untilAnswer(service, 'a', 'newer');
  t.equal(await lookUp(service, 'b'), 404);
});
