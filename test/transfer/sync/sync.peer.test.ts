import t from 'tap';
import { serveSite } from '../../fleet/serve.js';
import { startConsul } from '../../support/consul.js';
import { answerWith, startFaultProxy } from '../../support/fault-proxy.js';
import { needs } from '../../support/peers.js';
import { BIN, launch } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { until } from '../../support/wait.js';
import { filesOf, runHere } from './here.js';

const hosts = (count, text) => Object.fromEntries(Array.from({ length: count }, (_, at) => [`host/web${at}`, text]));

if (needs(t, 'consul')) {
  const consul = await startConsul(t, { acl: true });
  // On a busy machine a slow read would otherwise be answered from an earlier state.
  const fresh = ['--max-stale', '0'];
  const service = await serveSite(t, { env: consul.env, args: fresh });
  const cached = await serveSite(t, { env: consul.env, args: [...fresh, '--reads', 'cached'] });
  const proxy = await startFaultProxy(t, consul.url);
  const ways = {
    'straight to Consul': { flags: ['--consul'], env: { ...consul.env, CONSUL_HTTP_ADDR: proxy.url }, proxy },
  };
  const front = await startFaultProxy(t, service.url);
  ways['through the service'] = { flags: [], env: { ...service.env, PUPPET_ENC_URL: front.url }, proxy: front };

  const classesOf = async (site, name) => {
    const reply = await site.get(`enc/${name}`, { headers: { accept: 'application/json' } });
    return reply.status === 200 ? Object.keys(reply.json().classes).sort().join() : reply.status;
  };
  const isWrite = ({ method, url }) => method !== 'GET' && !url.includes('preview');

  /** Syncs, with lookups before each write and others that race with it. It gives every answer that they got. */
  async function watchSync({ flags, env, proxy }, texts, writes = Number.POSITIVE_INFINITY) {
    const answers = new Set();
    const names = ['web0', 'web69'];
    const look = (site) => Promise.all(names.map(async (name) => answers.add(await classesOf(site, name))));
    let left = writes;
    const looking = [];
    proxy.fault = async (request, response, forward) => {
      if (!isWrite(request)) return forward();
      await look(service);
      looking.push(
        look(service).then(() => look(service)),
        look(cached).then(() => look(cached)),
      );
      return left-- > 0 ? forward() : answerWith(503, 'cut')(request, response);
    };
    const args = ['sync', scratch(t, filesOf(texts)), '--source', 'git', '--prune', '--apply', '--json', ...flags];
    const { status, stdout, stderr } = await runHere(args, env);
    await Promise.all(looking);
    return { status, stderr, ...JSON.parse(stdout), answers: [...answers].sort() };
  }

  const groups = (a, b) => ({ 'group/a': `classes: [a${a}]`, 'group/b': `match: "web*"\nclasses: [b${b}]` });
  const START = { ...groups(', x', ''), ...hosts(70, 'groups: [a]') };
  await consul.putMany(Object.entries(START));
  await runHere(['sync', scratch(t, filesOf(START)), '--source', 'git', '--apply', '--force'], service.env);

  for (const [name, way] of Object.entries(ways)) {
    await t.test(`no lookup lacks a class that moves in a sync ${name}`, async (t) => {
      // A service that answers from its copy must have seen the last pause end.
      await cached.get('hosts?limit=1');
      const moves = async (what, texts, method) => {
        const { status, answers, ...report } = await watchSync(way, texts);
        const served = method === 'paused' ? answers.filter((answer) => answer !== 503) : answers;
        t.strictSame([status, report.method, served], [0, method, ['a,b,x']], what);
      };
      await moves('between two groups', { ...START, ...groups('', ', x') }, 'one-step');
      const inHost = { ...START, 'host/web0': 'groups: [a]\nclasses: [x]' };
      await moves('back, and into a host', inHost, 'one-step');
      const inHosts = { ...START, ...hosts(70, 'classes: [a, x]'), 'group/a': 'classes: []' };
      await moves('from a group to 70 hosts that leave it', inHosts, 'ordered');
      await moves('from 70 hosts to a group that they join', START, 'ordered');
      const staying = { ...groups('', ''), ...hosts(70, 'groups: [a]\nclasses: [x]') };
      await moves('to 70 hosts that stay in the group', staying, 'paused');

      const cut = await watchSync(way, START, 4);
      t.match(cut, { status: 3, stderr: /cannot be done in one step.*every lookup fails/s, pending: true });
      t.strictSame([cut.answers, await classesOf(service, 'web69')], [[503, 'a,b,x'], 503]);
      t.match(await watchSync(way, START), { status: 0, counts: { refuse: 0 } });
      t.strictSame([await classesOf(service, 'web0'), await classesOf(service, 'web69')], ['a,b,x', 'a,b,x']);
    });
  }

  const direct = (texts, env, ...flags) =>
    runHere(['sync', scratch(t, filesOf(texts)), '--source', 'git', '--consul', '--apply', ...flags], env);

  await t.test('a sync that is cancelled during its pause ends the pause first', async (t) => {
    const site = scratch(t, filesOf({ ...groups('', ''), ...hosts(70, 'groups: [a]\nclasses: [x]') }));
    const { env } = ways['straight to Consul'];
    let writes = 0;
    proxy.fault = async (request, _response, forward) => {
      if (isWrite(request) && ++writes === 3) {
        child.signal('SIGTERM');
        await until('it has had the signal', () => child.ended || child.stderr.includes('second signal'));
      }
      forward();
    };
    const child = launch(process.execPath, [BIN, 'sync', site, '--source', 'git', '--consul', '--apply'], { env });
    await until('it has ended', () => child.ended);
    t.match(child.stdout, /Applied 71 of 71/);
    t.equal(await classesOf(service, 'web0'), 'a,b,x');
    t.equal((await direct(START, consul.env)).status, 0);
  });

  await t.test('a write between the plan and the transaction stops all of it', async (t) => {
    proxy.fault = async (request, _response, forward) => {
      if (isWrite(request)) await consul.put('group/b', 'classes: [since]');
      forward();
    };
    const { env } = ways['straight to Consul'];
    t.match(await direct({ ...START, ...groups('', ', x') }, env), { status: 2, stderr: /group\/b: it has changed/ });
    t.equal(String(await consul.get('group/a')), START['group/a']);
    await consul.put('group/b', START['group/b']);
  });

  await t.test('a document too large for a transaction is stored, and owned', async (t) => {
    const large = `classes: []\n${'#'.repeat(500_000)}`;
    t.equal((await direct({ ...START, 'host/large': large }, consul.env)).status, 0);
    t.equal(String(await consul.get('host/large')), large);
    t.match(await direct(START, consul.env, '--prune'), { status: 0, stdout: /delete +host\/large/ });
  });

  await t.test('a token that may not write the records writes no document, and can still make a backup', async (t) => {
    const { env } = await consul.grant(
      'key_prefix "puppet-enc/host/" { policy = "write" }\nkey_prefix "puppet-enc/group/" { policy = "write" }',
    );
    t.match(await runHere(['backup', '-', '--consul'], env), { status: 0, stderr: /`sync` wrote is not saved/ });
    const reading = await consul.grant(
      'key_prefix "puppet-enc/" { policy = "read" }\nkey_prefix "puppet-enc/host/" { policy = "write" }',
    );
    const refused = await direct({ ...START, 'host/new': 'classes: []' }, reading.env);
    t.match(refused, { status: 3, stderr: /denied the write of puppet-enc\/source\// });
    t.equal(await consul.get('host/new'), undefined);
  });
}
