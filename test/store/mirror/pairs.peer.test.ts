import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import t from 'tap';
import { decodeSnapshot } from '../../../src/store/snapshot/format.js';
import { startConsul } from '../../support/consul.js';
import { answerWith, startFaultProxy } from '../../support/fault-proxy.js';
import { needs } from '../../support/peers.js';
import { scratch } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { until } from '../../support/wait.js';
import { classesOf, documentOf, lookUp, metric, untilAnswer } from './fleet.js';

t.test('against Consul', async (t) => {
  if (!needs(t, 'consul')) return;
  const consul = await startConsul(t, { acl: true });
  /** Moves a class from the host into its group, group first, so that every state of the store has it. */
  const moveClass = async (round) => {
    await consul.put('group/web', `classes: [c${round}]`);
    await consul.put('host/web1', `groups: [web]\nclasses: [own${round}, c${round + 1}]`);
  };
  const isReal = (classes) => {
    const [inGroup, inHost] = [/^c(\d+)/, /own(\d+)/].map((pattern) => Number(pattern.exec(classes)?.[1]));
    return inGroup === inHost || inGroup === inHost + 1;
  };
  const startBoth = (t, env) =>
    Promise.all(
      ['consistent', 'cached'].map(async (reads) => {
        const stateDir = scratch(t);
        const service = await startService(t, ['--reads', reads, '--state-dir', stateDir], { env });
        return Object.assign(service, { snapshot: join(stateDir, 'snapshot') });
      }),
    );
  const savedPair = ({ snapshot }) => {
    const { host, group } = decodeSnapshot(readFileSync(snapshot));
    return `${/c\d+/.exec(group[0].bytes)} ${/own\d+/.exec(host.find(({ name }) => name === 'web1')?.bytes)}`;
  };

  await t.test('with a distant Consul, a class that moves into its group is in every answer', async (t) => {
    await moveClass(0);
    const proxy = await startFaultProxy(t, consul.url);
    const services = await startBoth(t, { ...consul.env, CONSUL_HTTP_ADDR: proxy.url });
    for (const service of services) await until('it has saved a snapshot', () => savedPair(service));
    let requests = 0;
    proxy.fault = (_request, _response, forward) => setTimeout(150 + ((requests++ * 67) % 150)).then(() => forward());
    const seen = [];
    for (let round = 1; round <= 6; round++) {
      await moveClass(round);
      const ask = (service) => [0, 400, 800].map((ms) => setTimeout(ms).then(() => classesOf(service, 'web1')));
      seen.push(...(await Promise.all(services.flatMap(ask))), ...services.map(savedPair));
    }
    t.strictSame(
      seen.filter((classes) => classes !== 503 && !isReal(classes)),
      [],
    );
    for (const service of services) await until('the last pair is saved', () => savedPair(service) === 'c6 own6');
  });

  for (const hidden of ['key_prefix "puppet-enc/group/"', 'key "puppet-enc/group/web"']) {
    await t.test(
      `once the token loses ${hidden}, a new host is never served or saved with the old groups`,
      async (t) => {
        await moveClass(0);
        const { policy, env } = await consul.grant('key_prefix "puppet-enc/" { policy = "read" }');
        const setRules = (Rules) => consul.api('PUT', `acl/policy/${policy.ID}`, { Name: policy.Name, Rules });
        const services = await startBoth(t, env);
        for (const service of services) await until('it has saved a snapshot', () => savedPair(service));
        await setRules(`${policy.Rules}\n${hidden} { policy = "deny" }`);
        await moveClass(1);
        for (const service of services) {
          await until('it notices', async () => (await metric(service, 'puppet_enc_consul_up')) === 0);
          // Reading the host by itself brings its new version into the mirror.
          t.match((await service.request('/v1/hosts/web1')).text, 'own1');
          t.equal(await classesOf(service, 'web1'), 'c0 own0 c1');
          t.match((await service.request('/v1/explain/web1')).json().yaml, 'own0');
          t.notMatch((await service.request('/v1/inventory')).text, 'own1');
          await service.stop();
          t.equal(savedPair(service), 'c0 own0');
        }
      },
    );
  }

  await t.test('a group write is visible to the next consistent lookup, on every service', async (t) => {
    const services = await Promise.all([1, 2].map(() => startService(t, ['--max-stale', '0'], consul)));
    await consul.put('host/web2', 'groups: [one, two]');
    const missed = [];
    for (let round = 0; round < 30; round++) {
      await consul.put('group/one', `classes: [one${round}]`);
      await setTimeout(50);
      await consul.put('group/two', `classes: [two${round}]`);
      const answers = await Promise.all(services.map((service) => classesOf(service, 'web2')));
      missed.push(...answers.filter((classes) => classes !== `one${round} two${round}`));
    }
    t.strictSame(missed, []);
    await consul.put('group/ruled', 'match: web2\nclasses: [ruled]');
    t.match(await classesOf(services[0], 'web2'), 'ruled');
    await consul.delete('group/ruled');
    t.notMatch(await classesOf(services[0], 'web2'), 'ruled');
  });

  await t.test('a name with no key costs about what a known name does, and lookups share the signal', async (t) => {
    const proxy = await startFaultProxy(t, consul.url);
    const service = await startService(t, [], { env: { ...consul.env, CONSUL_HTTP_ADDR: proxy.url } });
    const requestsOf = async (...names) => {
      proxy.seen.length = 0;
      await Promise.all(names.map((name) => lookUp(service, name)));
      return proxy.seen.filter((line) => !/\.probe|index=|declared|signed/.test(line)).length;
    };
    t.equal(await requestsOf('web2'), 2);
    t.equal(await requestsOf('nobody.a-long-domain.example.com'), 3);
    proxy.fault = (_request, _response, forward) => setTimeout(200).then(() => forward());
    t.ok((await requestsOf(...Array(40).fill('web2'))) < 40);
  });

  await t.test('a key that is listed but cannot be read fails alone, and stops no mirror', async (t) => {
    const proxy = await startFaultProxy(t, consul.url);
    const refuse = answerWith(500, 'invalid key name');
    proxy.fault = (request, response, forward) =>
      /(%40|%20|%2Fjinxed)[^?]*\?|jinxed\?/.test(request.url) ? refuse(request, response) : forward();
    // Past 1,000 names, those with an odd beginning are read one by one.
    const names = [...Array.from({ length: 1100 }, (_, n) => `h${n}`), 'odd@one', ' spaced', 'jinxed'];
    await consul.putMany([
      ...names.map((name) => [`host/${name}`, documentOf(name)]),
      ['group/odd one', 'classes: []'],
    ]);
    const service = await startService(t, [], { env: { ...consul.env, CONSUL_HTTP_ADDR: proxy.url } });
    t.match((await service.request('/v1/enc/odd@one')).json(), {
      status: 503,
      detail: /host\/odd@one has a name that/,
    });
    for (const key of ['host/odd%40one', 'host/jinxed', 'group/odd%20one']) await consul.delete(key);
    await consul.put('host/h5', documentOf('changed'));
    const listed = await service.request('/v1/hosts?name=h5');
    t.match([listed.status, listed.headers['x-enc-stale']], [200, undefined]);
    t.match((await service.request('/v1/problems?kind=invalid')).text, 'host/ spaced');
    proxy.fault = answerWith(500, 'No cluster leader');
    await untilAnswer(service, 'h5', 'changed stale');
  });
});
