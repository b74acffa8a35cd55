import t from 'tap';
import { documentOf, lookUp } from '../store/mirror/fleet.js';
import { startConsul } from '../support/consul.js';
import { startFaultProxy } from '../support/fault-proxy.js';
import { needs } from '../support/peers.js';
import { startService } from '../support/service.js';
import { until } from '../support/wait.js';

t.test('against Consul', async (t) => {
  if (!needs(t, 'consul')) return;
  const consul = await startConsul(t, { acl: true });
  // With no stale answers allowed, a slow machine cannot turn a wait into an old value.
  const service = await startService(t, ['--max-stale', '0'], consul);

  await t.test('300 rounds of write-then-look-up miss no write, and a deleted key is 404 at once', async (t) => {
    const missed = [];
    for (let round = 0; round < 300; round++) {
      await consul.put('host/web1', documentOf(round));
      if ((await lookUp(service, 'web1')) !== String(round)) missed.push(`write ${round}`);
      if (round % 10 !== 0) continue;
      await consul.delete('host/web1');
      if ((await lookUp(service, 'web1')) !== 404) missed.push(`delete ${round}`);
    }
    t.same(missed, []);
  });

  await t.test('a group written just before its host is seen by the next lookup', async (t) => {
    const answers = [];
    for (let round = 0; round < 50; round++) {
      await consul.put(`group/g${round % 25}`, documentOf(round));
      await consul.put('host/member', `groups: [g${round % 25}]`);
      answers.push(await lookUp(service, 'member'));
    }
    t.same(answers, Array.from(answers.keys(), String));
  });

  await t.test('a key stored with capitals is found at once, and two such keys are named', async (t) => {
    await consul.put('host/db1.Example.COM', documentOf('capitals'));
    t.equal(await lookUp(service, 'DB1.example.com'), 'capitals');
    await consul.put('host/DB1.example.com', documentOf('other capitals'));
    const reply = await service.request('/v1/enc/db1.example.com');
    t.equal(reply.status, 422);
    for (const key of ['host/db1.Example.COM', 'host/DB1.example.com']) t.match(reply.json().detail, key);
    await consul.put('host/db1.example.com', documentOf('lower'));
    t.equal(await lookUp(service, 'db1.example.com'), 'lower');
  });

  await t.test('a name that is no certname never reaches Consul', async (t) => {
    const proxy = await startFaultProxy(t, consul.url);
    const watched = await startService(t, [], { env: { ...consul.env, CONSUL_HTTP_ADDR: proxy.url } });
    for (const name of ['..%2Fzz', 'zz%3Frecurse', 'zz%2F', 'zz%00', 'zz%0A', 'zz%20', '%zz', 'z'.repeat(256)]) {
      t.equal(await lookUp(watched, name), 400, name.slice(0, 20));
    }
    t.same(
      proxy.seen.filter((line) => line.includes('zz')),
      [],
    );
  });

  await t.test('a service that is denied, or never reached Consul, answers 503 even under empty', async (t) => {
    const args = ['--unknown-node', 'empty'];
    const denied = await startService(t, args, { env: { CONSUL_HTTP_ADDR: consul.url }, ready: false });
    t.match((await denied.request('/v1/enc/web1')).json(), { status: 503, detail: /denied.*CONSUL_HTTP_TOKEN/ });
    await consul.kill();
    const alone = await startService(t, args, { env: consul.env, ready: false });
    t.match((await alone.request('/v1/enc/web1')).json(), {
      status: 503,
      detail: /cannot be reached.*CONSUL_HTTP_ADDR/,
    });
    t.equal((await alone.request('/healthz')).status, 200);
    await until('readiness gives the cause', async () =>
      (await alone.request('/readyz')).text.includes('ECONNREFUSED'),
    );
    t.equal(await alone.stop(), 0);
  });
});

t.test('a lookup under way is answered before the service stops', async (t) => {
  if (!needs(t, 'consul')) return;
  const consul = await startConsul(t);
  await consul.put('host/web1', documentOf('web1'));
  const proxy = await startFaultProxy(t, consul.url);
  const service = await startService(t, ['--max-stale', '0'], { env: { CONSUL_HTTP_ADDR: proxy.url } });
  proxy.fault = async (request, _response, forward) => {
    if (request.url.includes('web1')) {
      service.signal('SIGTERM');
      await until('the service is stopping', () => service.stdout.includes('stopping'));
    }
    forward();
  };
  t.equal(await lookUp(service, 'web1'), 'web1');
  t.equal(await service.exited, 0);
});
