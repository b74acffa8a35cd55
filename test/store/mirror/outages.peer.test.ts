import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { startConsul } from '../../support/consul.js';
import { answerWith, cutMidReply, neverAnswer, startFaultProxy } from '../../support/fault-proxy.js';
import { needs } from '../../support/peers.js';
import { cli, ROOT } from '../../support/processes.js';
import { startService } from '../../support/service.js';
import { until } from '../../support/wait.js';
import { documentOf, keepLookingUp, lookUp, metric, storeFleet, untilAnswer, untilMetric } from './fleet.js';

t.test('through each kind of outage', async (t) => {
  if (!needs(t, 'consul')) return;
  const consul = await startConsul(t, { acl: true });
  const names = await storeFleet(consul, 30);
  const rules = readFileSync(join(ROOT, 'examples/consul/read-only.hcl'), 'utf8');
  const grant = await consul.grant(rules);
  const proxy = await startFaultProxy(t, consul.url);
  const env = { ...grant.env, CONSUL_HTTP_ADDR: proxy.url };
  const consistent = await startService(t, ['--unknown-node', 'empty'], { env });
  const cached = await startService(t, ['--reads', 'cached'], { env });
  const services = [consistent, cached];

  const through = (fault) => [() => Object.assign(proxy, { fault }), () => Object.assign(proxy, { fault: undefined })];
  const { AccessorID, SecretID } = grant.token;
  const recreateToken = (policy) =>
    consul.api('PUT', 'acl/token', { AccessorID, SecretID, Policies: [{ ID: policy.ID }] });
  const outages = {
    killed: [consul.kill, () => consul.start()],
    frozen: [consul.freeze, consul.thaw],
    'cutting its replies': through(cutMidReply),
    'rate-limiting': through(answerWith(429, 'rate limit exceeded')),
    'replaced by a web page': through(answerWith(200, '<html></html>', { 'content-type': 'text/html' })),
    'without the token': [() => consul.api('DELETE', `acl/token/${AccessorID}`), () => recreateToken(grant.policy)],
    'without the policy': [
      () => consul.api('DELETE', `acl/policy/${grant.policy.ID}`),
      async () => {
        const policy = (await consul.api('PUT', 'acl/policy', { Name: 'again', Rules: rules })).json();
        await consul.api('PUT', `acl/token/${AccessorID}`, { Policies: [{ ID: policy.ID }] });
      },
    ],
  };

  for (const [name, [begin, end]] of Object.entries(outages)) {
    await t.test(`with Consul ${name}, known hosts are served stale, others get 503, and it heals`, async (t) => {
      await consul.put('host/gone', documentOf('gone'));
      for (const service of services) await untilAnswer(service, 'gone', 'gone');
      await consul.delete('host/gone');
      for (const service of services) await untilMetric(service, 'puppet_enc_hosts', names.length);
      const stop = keepLookingUp(services, names);
      await begin();
      for (const service of services) {
        await untilAnswer(service, 'h0', 'h0 stale');
        await untilMetric(service, 'puppet_enc_consul_up', 0);
        t.equal((await service.request('/readyz')).status, 200);
        t.equal(await metric(service, 'puppet_enc_hosts'), names.length, 'nothing is dropped');
      }
      const strangers = services.flatMap((service) => [lookUp(service, 'new'), lookUp(service, 'gone')]);
      t.same(await Promise.all(strangers), [503, 503, 503, 503]);
      await end();
      for (const service of services) await untilMetric(service, 'puppet_enc_consul_up', 1);
      for (const service of services) await untilAnswer(service, 'h0', 'h0');
      const { answers, wrong } = await stop();
      t.ok(answers > 0);
      t.same(wrong, []);
    });
  }

  await t.test('once Consul is known to hang, a known host does not wait for it', async (t) => {
    proxy.fault = neverAnswer;
    await untilAnswer(consistent, 'h0', 'h0 stale');
    proxy.seen.length = 0;
    t.equal(await lookUp(consistent, 'h1'), 'h1 stale');
    t.same(
      proxy.seen.filter((line) => line.includes('h1?')),
      [],
    );
    proxy.fault = undefined;
    await untilAnswer(consistent, 'h0', 'h0');
  });

  await t.test('the token is in no log line', async (t) => {
    for (const service of services) t.notMatch(service.stdout + service.stderr, SecretID);
    t.match(consistent.stdout, 'answers again');
  });
});

t.test('with Consul up', async (t) => {
  if (!needs(t, 'consul')) return;
  const consul = await startConsul(t, { acl: true });
  const names = await storeFleet(consul, 2500);

  await t.test('cached reads ask Consul only for names they lack, and one change reloads one chunk', async (t) => {
    const proxy = await startFaultProxy(t, consul.url);
    const service = await startService(t, ['--reads', 'cached'], {
      env: { ...consul.env, CONSUL_HTTP_ADDR: proxy.url },
    });
    proxy.seen.length = 0;
    t.equal(await lookUp(service, 'h77'), 'h77');
    await consul.put('host/h2000', documentOf('changed'));
    await untilAnswer(service, 'h2000', 'changed');
    t.same(
      proxy.seen.filter((line) => /h77\?|h2000\?/.test(line)),
      [],
    );
    t.equal(proxy.seen.filter((line) => /host.*recurse/.test(line)).length, 1);
    await consul.put('host/fresh', documentOf('fresh'));
    t.equal(await lookUp(service, 'fresh'), 'fresh');
    await consul.delete('host/fresh');
    await untilAnswer(service, 'fresh', 404);
  });

  await t.test('a policy that hides some hosts deletes none of them, and the rest stay fresh', async (t) => {
    const { policy, env } = await consul.grant('key_prefix "puppet-enc/" { policy = "read" }');
    const service = await startService(t, [], { env });
    const Rules = `${policy.Rules}\nkey_prefix "puppet-enc/host/h24" { policy = "deny" }`;
    await consul.api('PUT', `acl/policy/${policy.ID}`, { Name: policy.Name, Rules });
    await consul.put('host/h1', documentOf('changed'));
    await untilMetric(service, 'puppet_enc_consul_up', 0);
    t.equal(await metric(service, 'puppet_enc_hosts'), names.length);
    t.same([await lookUp(service, 'h240'), await lookUp(service, 'h1')], ['h240 stale', 'changed']);
  });

  await t.test('the mirror follows a snapshot restore, and the writes after it', async (t) => {
    const services = [await startService(t, [], consul), await startService(t, ['--reads', 'cached'], consul)];
    const snapshot = (await consul.api('GET', 'snapshot')).bytes;
    for (let round = 0; round < 20; round++) await consul.put('host/h5', documentOf('later'));
    await consul.put('host/added', documentOf('added'));
    await consul.delete('host/h6');
    for (const service of services) await untilAnswer(service, 'h6', 404);
    const stop = keepLookingUp(services, names.slice(10, 100));
    await consul.api('PUT', 'snapshot', snapshot);
    for (const service of services) {
      await untilAnswer(service, 'h5', 'h5');
      await untilAnswer(service, 'h6', 'h6');
      await untilAnswer(service, 'added', 404);
    }
    await consul.put('host/h5', documentOf('after'));
    for (const service of services) await untilAnswer(service, 'h5', 'after');
    t.same((await stop()).wrong, []);
  });

  await t.test('past --max-stale the answer is 503 and the service is not ready', async (t) => {
    const proxy = await startFaultProxy(t, consul.url);
    const service = await startService(t, ['--max-stale', '2s'], {
      env: { ...consul.env, CONSUL_HTTP_ADDR: proxy.url },
    });
    proxy.fault = answerWith(500, 'No cluster leader');
    await untilAnswer(service, 'h9', 503);
    t.match((await service.request('/v1/enc/h9')).json().detail, /--max-stale.*No cluster leader/);
    await until('it is not ready', async () => (await service.request('/readyz')).status === 503);
    t.ok((await metric(service, 'puppet_enc_stale_seconds')) >= 2);
  });

  await t.test('deleting the whole prefix empties the mirror, and is a sudden loss until it is accepted', async (t) => {
    const service = await startService(t, ['--reads', 'cached'], consul);
    await consul.api('DELETE', 'kv/puppet-enc?recurse');
    await untilMetric(service, 'puppet_enc_hosts', 0);
    t.equal(await lookUp(service, 'h9'), 503);
    t.equal((await cli(['accept-loss', '--consul'], consul)).status, 0);
    await untilMetric(service, 'puppet_enc_lost_documents', 0);
    t.equal(await lookUp(service, 'h9'), 404);
  });
});
