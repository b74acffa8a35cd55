import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { decodeSnapshot } from '../../../src/store/snapshot/format.js';
import { serveSite } from '../../fleet/serve.js';
import { answerWith, startFaultProxy } from '../../support/fault-proxy.js';
import { cli } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { until } from '../../support/wait.js';
import { backupOf, encode } from './backups.js';

const FLEET = {
  'group/base': 'match: "*"\nenroll: true\nclasses: [base]',
  'group/web': 'match: "web*"\nenroll: true\nclasses: [nginx]',
  'host/web1': 'classes: [own]',
};

/** Restores through a proxy that fails every write after the first `writes`. */
async function restoreInto(t, site) {
  const proxy = await startFaultProxy(t, site.url);
  return async (texts, writes, ...flags) => {
    let left = writes;
    proxy.fault = (request, response, forward) =>
      request.method === 'GET' || left-- > 0 ? forward() : answerWith(503, 'cut')(request, response);
    const file = join(scratch(t, { fleet: await encode(backupOf(texts)) }), 'fleet');
    return cli(['restore', file, '--apply', ...flags], { env: { ...site.env, PUPPET_ENC_URL: proxy.url } });
  };
}

async function classesOf(site, name) {
  const reply = await site.get(`enc/${name}`, { headers: { accept: 'application/json' } });
  return reply.status === 200 ? Object.keys(reply.json().classes).join(' ') : reply.status;
}

t.test('a restore that is cut after any write gives no partial answer, and a second run finishes it', async (t) => {
  for (let writes = 1; writes <= 4; writes++) {
    const site = await serveSite(t);
    const restore = await restoreInto(t, site);
    t.match(await restore(FLEET, writes), { status: 3, stdout: /Run it again/, stderr: /every lookup fails/ });
    t.strictSame([await classesOf(site, 'web1'), await classesOf(site, 'web2')], [503, 503], `${writes} writes`);
    t.match((await site.get('enc/web1')).text, /a restore is under way.*puppet-enc restore/);
    t.equal((await restore(FLEET, 100)).status, 0);
    t.strictSame([await classesOf(site, 'web1'), await classesOf(site, 'web2')], ['base nginx own', 'base nginx']);
    t.strictSame(readdirSync(join(site.home, 'group')).sort(), ['base.yaml', 'web.yaml']);
    await site.stop();
  }
});

t.test('a half-restored store is not backed up', async (t) => {
  const site = await serveSite(t);
  await (await restoreInto(t, site))(FLEET, 2);
  const file = join(scratch(t, { fleet: 'earlier' }), 'fleet');
  t.match(await cli(['backup', file], { env: site.env }), { status: 3, stderr: /a restore is under way/ });
  t.equal(readFileSync(file, 'utf8'), 'earlier');
});

t.test('a restore of hosts alone, or of one group, fails no lookup', async (t) => {
  const site = await serveSite(t, { files: { 'host/db1.yaml': 'classes: [db]' } });
  const restore = await restoreInto(t, site);
  t.equal((await restore({ 'host/a': 'classes: [a]', 'host/b': 'classes: [b]' }, 1)).status, 3);
  t.equal(await classesOf(site, 'db1'), 'db');
  t.equal((await restore({ 'group/base': 'match: "*"\nclasses: [base]' }, 1)).status, 0);
  t.equal(await classesOf(site, 'db1'), 'base db');
});

t.test('the snapshot can still be restored after a restore was cut', async (t) => {
  const stateDir = scratch(t);
  const site = await serveSite(t, { files: { 'host/old.yaml': 'classes: [own]' }, args: ['--state-dir', stateDir] });
  const saved = () => decodeSnapshot(readFileSync(join(stateDir, 'snapshot')));
  await until('it is saved', saved);
  t.equal((await (await restoreInto(t, site))(FLEET, 2)).status, 3);
  await site.get('hosts');
  await site.stop();
  t.strictSame([saved().host.map(({ name }) => name), saved().group], [['old'], []]);
  t.match(await cli(['restore', join(stateDir, 'snapshot'), '--dir', site.home, '--prune', '--apply']), { status: 0 });
});

t.test('a backup never pairs a host with groups from another time', async (t) => {
  const files = { 'group/base.yaml': 'match: "*"\nclasses: [ntp]', 'host/web1.yaml': 'classes: [own]' };
  const site = await serveSite(t, { files });
  const proxy = await startFaultProxy(t, site.url);
  const backUpWhile = (write) => {
    let hostsWereRead = false;
    proxy.fault = async (request, _response, forward) => {
      if (hostsWereRead && request.url.includes('/documents/group')) await write();
      hostsWereRead = request.url.includes('/documents/host');
      forward();
    };
    return cli(['backup', '-'], { env: { ...site.env, PUPPET_ENC_URL: proxy.url } });
  };
  const moved = { 'hosts/web1': 'classes: [own, ntp]', 'groups/base': 'match: "*"\nclasses: []' };
  const { status, stdout } = await backUpWhile(async () => {
    for (const [path, text] of Object.entries(moved)) await site.put(path, text);
  });
  t.strictSame([status, ...Object.values(moved).map((text) => stdout.includes(btoa(text)))], [0, true, true]);
  let writes = 0;
  t.match(await backUpWhile(() => site.put('groups/base', `classes: [c${writes++}]`)), {
    status: 3,
    stdout: /^$/,
    stderr: /groups changed during each/,
  });
});
