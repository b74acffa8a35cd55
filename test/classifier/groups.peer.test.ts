import t from 'tap';
import { factsOf, serveSite } from '../fleet/serve.js';
import { startConsul } from '../support/consul.js';
import { listOf } from '../support/patterns.js';
import { needs } from '../support/peers.js';
import { writeFiles } from '../support/scratch.js';
import { until } from '../support/wait.js';

if (needs(t, 'consul')) {
  const consul = await startConsul(t);
  const site = await serveSite(t, { env: consul.env });
  const lenient = await serveSite(t, { env: consul.env, args: ['--unknown-node', 'empty', '--reads', 'cached'] });
  const answers = (service, name, wanted) =>
    until(`${name} gets ${wanted}`, async () => {
      const reply = await service.get(`enc/${name}`);
      return wanted.test(`${reply.status} ${reply.text}`) && reply;
    });

  await t.test("a group written just before its host is in that host's next lookup", async (t) => {
    const missed = [];
    for (let round = 0; round < 25; round++) {
      await consul.put(`group/g${round}`, `classes: [c${round}]`);
      await consul.put(`host/h${round}`, `groups: [g${round}]`);
      for (const service of [site, lenient]) {
        if (!(await service.get(`enc/h${round}`)).text.includes(`"c${round}"`)) missed.push(round);
      }
    }
    t.strictSame(missed, []);
  });

  await t.test('a kept answer follows its group, its parent and new rules, in YAML, JSON and explain', async (t) => {
    await consul.put('group/g1', 'parent: g2\nparameters: {mode: 0644}');
    t.equal((await answers(site, 'h1', /"c2"/)).headers['x-enc-warnings'], '1');
    await consul.put('group/g2', 'classes: [edited]');
    await answers(site, 'h1', /"edited"/);
    await consul.put('group/ruled', 'match: h1\nclasses: [ruled]');
    const { text } = await answers(site, 'h1', /"ruled"/);
    const json = await site.get('enc/h1', { headers: { accept: 'application/json' } });
    t.equal(json.text, '{"classes":{"edited":{},"ruled":{}},"parameters":{"mode":420}}');
    t.match((await site.get('explain/h1')).json(), {
      yaml: text,
      answer: json.json(),
      warnings: listOf({ name: 'g1', line: 2 }),
    });
    t.match(
      (await site.get('explain/h1', { headers: { accept: 'text/plain' } })).text,
      /ruled: matched name like "h1"/,
    );
    await consul.delete('group/g2');
    await answers(site, 'h1', /^422 .*g2.* does not exist/);
    t.equal((await site.get('enc/h3')).status, 200);
  });

  await t.test('new facts change the very next lookup, and a cut file is an error', async (t) => {
    await consul.put(
      'group/debian',
      'match: [and, ["~", name, ^f], ["=", [fact, os], Debian]]\nclasses: [apt]\nenroll: true',
    );
    await consul.put('host/f1', 'classes: [own]');
    const withFacts = async (service, name, text) => {
      writeFiles(service.home, { [`facts/${name}.json`]: text });
      const reply = await service.get(`enc/${name}`);
      return [reply.status, reply.text.includes('"apt"')];
    };
    t.notMatch((await answers(site, 'f1', /^200/)).text, 'apt');
    t.strictSame(await withFacts(site, 'f1', factsOf({ os: 'Debian' })), [200, true]);
    t.strictSame(await withFacts(site, 'f1', factsOf({ os: 'RedHat' })), [200, false]);
    t.strictSame(await withFacts(site, 'f1', '{"values":{"os'), [503, false]);
    t.strictSame(await withFacts(site, 'h3', '{"values":{"os'), [200, false]);
    t.strictSame(await withFacts(site, 'f2', factsOf({ os: 'Debian' })), [200, true]);
    t.strictSame(await withFacts(site, 'f2', factsOf({ os: 'RedHat' })), [404, false]);
    await answers(lenient, 'f1', /^200/);
    t.strictSame(await withFacts(lenient, 'f2', '{"values":{"os'), [503, false]);
  });

  await t.test(
    'a rule on certificates with no CA fails the hosts that it could reach, and a write says so',
    async (t) => {
      const rule = 'match: [and, ["=", name, h4], ["=", [trusted, extensions, pp_role], web]]';
      t.match((await site.put('groups/role', rule)).json().warnings, listOf({ mend: /--ca-url/ }));
      t.match((await site.get('enc/h4')).json(), { status: 503, detail: /group\/role.*--ca-url/ });
      t.equal((await site.get('enc/h5')).status, 200);
    },
  );

  await t.test(
    'an unreadable rule fails every name, under --unknown-node empty too, until it is deleted',
    async (t) => {
      await answers(lenient, 'nobody', /^200/);
      await consul.put('group/broken', 'match: [and');
      await answers(lenient, 'nobody', /^422 .*group\/broken/);
      t.equal((await lenient.get('enc/h5')).status, 422);
      t.equal((await lenient.delete('groups/broken')).status, 200);
      t.equal((await lenient.get('enc/h5')).status, 200);
      t.match((await lenient.get('explain/nobody')).json(), {
        outcome: 'classified',
        stored: false,
        notes: listOf(/--unknown-node/),
      });
    },
  );

  await t.test('in an outage groups still merge, and a missing one cannot be known to be missing', async (t) => {
    await site.get('hosts');
    await consul.kill();
    for (const path of ['enc/h5', 'explain/h5', 'hosts?name=h5', 'groups/g5']) {
      t.match(await site.get(path), { status: 200, text: /c5/, headers: { 'x-enc-stale': /^\d+$/ } }, path);
    }
    t.equal((await site.get('enc/h2')).status, 503);
    t.equal((await site.get('hosts/nobody')).status, 503);
    t.equal((await site.put('hosts/h5', 'classes: []')).status, 503);
  });
}
