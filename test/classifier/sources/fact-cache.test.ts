import { rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { factsOf } from '../../fleet/serve.js';
import { cli } from '../../support/processes.js';
import { scratch, writeFiles } from '../../support/scratch.js';
import { startService } from '../../support/service.js';

const TOKEN = 'an-admin-token-of-ample-length-0123456789';
const RULE = 'match: [and, ["~", name, ^web], ["=", [fact, os, family], Debian]]\nclasses: [apt]';
const json = (family, timestamp) => JSON.stringify({ values: { os: { family } }, timestamp });
const yaml = (family, timestamp = '2026-01-01T00:00:00.000000000+00:00') =>
  `--- !ruby/object:Puppet::Node::Facts\nname: web1\nvalues:\n  os:\n    family: ${family}\ntimestamp: '${timestamp}'\n`;

/** A service whose --facts-dir is `folder` in a puppetserver's vardir that holds `files`. */
async function serve(t, files, folder = 'server_data/facts') {
  const vardir = scratch(t, files);
  const site = scratch(t, {
    'group/debian.yaml': RULE,
    'group/runner.yaml': 'match: [and, ["~", name, ^ci], ["=", [fact, os, family], Debian]]\nenroll: true',
    'host/web1.yaml': 'classes: [own]',
    'host/db1.yaml': 'classes: [own]',
  });
  const args = ['--dir', site, '--facts-dir', join(vardir, folder)];
  const service = await startService(t, args, { env: { PUPPET_ENC_ADMIN_TOKEN: TOKEN } });
  return Object.assign(service, {
    vardir,
    args,
    async ask(name = 'web1', headers = {}) {
      const { status, text } = await service.request(`/v1/enc/${name}`, { headers });
      return status === 200 ? (text.includes('"apt"') ? 'in the group' : 'not in it') : `${status} ${text}`;
    },
    age(seconds, ...paths) {
      const time = new Date(Date.now() - seconds * 1000);
      for (const path of paths) utimesSync(join(vardir, path), time, time);
    },
  });
}

t.test('facts are read from a YAML cache, and beat the JSON file that was left behind', async (t) => {
  for (const folder of ['server_data/facts', 'yaml/facts']) {
    const site = await serve(t, { 'server_data/facts/web1.json': json('RedHat') });
    site.age(600, 'server_data/facts/web1.json');
    t.equal(await site.ask(), 'not in it');
    writeFiles(site.vardir, { [`${folder}/web1.yaml`]: yaml('Debian') });
    t.equal(await site.ask(), 'in the group', folder);
    writeFiles(site.vardir, { [`${folder}/web1.yaml`]: yaml('Debian').slice(0, 62) });
    t.match(await site.ask(), /^503 .*web1.yaml is cut short/, 'a cut file does not bring the old one back');
    site.age(1200, `${folder}/web1.yaml`);
    t.equal(await site.ask(), 'not in it', 'and JSON wins when the server goes back to it');
  }
});

t.test('--facts-dir may name either cache, even one that was never made', async (t) => {
  t.equal(await (await serve(t, { 'yaml/facts/web1.yaml': yaml('Debian') })).ask(), 'in the group');
  t.equal(
    await (await serve(t, { 'server_data/facts/web1.json': json('Debian') }, 'yaml/facts')).ask(),
    'in the group',
  );
});

t.test('two files whose times contradict their timestamps, as after a copy, are a failure', async (t) => {
  const files = { 'facts/web1.json': json('RedHat', '2020-01-01T00:00:00Z'), 'facts/web1.yaml': yaml('Debian') };
  const site = await serve(t, files, 'facts');
  site.age(600, 'facts/web1.yaml');
  t.match(await site.ask(), /^503 .*which is current/);
});

t.test('a missing file is a new node only in a folder that holds the facts of others', async (t) => {
  const files = {
    'server_data/facts/db1.json': factsOf({}),
    'empty/facts/.keep': '',
    'other/package.json': '{"name":"x"}',
    'other/hiera.yaml': 'version: 5',
  };
  const right = await serve(t, files);
  t.equal(await right.ask(), 'not in it');
  rmSync(join(right.vardir, 'server_data/facts/db1.json'));
  t.match(await right.ask(), /^503 .*holds no facts/, 'nor once it has been emptied');
  for (const folder of ['server_data', 'empty/facts', 'other']) {
    const site = await serve(t, files, folder);
    t.match(await site.ask(), /^503 .*holds no facts.*--facts-dir/, folder);
    t.equal(await site.ask('db1'), 'not in it', 'a node that needs no facts is answered');
    const written = await site.request('/v1/groups/debian', { method: 'PUT', body: RULE });
    t.match(written.json().warnings, { length: 1, 0: { path: 'match', mend: /holds no facts/ } });
  }
});

t.test('a folder that puppetserver has stopped writing to is not used', async (t) => {
  const site = await serve(t, { 'facts/web1.json': json('Debian'), 'facts/db1.json': json('Debian') }, 'facts');
  site.age(7200, 'facts', 'facts/web1.json', 'facts/db1.json');
  for (const name of ['web1', 'web1', 'ci1']) t.match(await site.ask(name), /^503 .*saved no facts/);
  t.equal((await site.request('/v1/explain/web1')).status, 200, 'people may still see what was last saved');
  writeFiles(site.vardir, { 'facts/web2.json': json('Debian') });
  t.equal(await site.ask(), 'in the group');
});

t.test('a puppetserver on another machine is answered only from facts that have just been saved', async (t) => {
  const site = await serve(t, { 'facts/web1.json': json('Debian') }, 'facts');
  site.age(600, 'facts/web1.json');
  t.equal(await site.ask(), 'in the group');
  for (const headers of [{ 'x-enc-server': 'elsewhere' }, { 'x-forwarded-for': '192.0.2.1' }]) {
    for (const name of ['web1', 'ci1']) t.match(await site.ask(name, headers), /^503 .*another machine/, name);
    t.equal(await site.ask('db1', headers), 'not in it');
  }
  t.equal(await site.ask('web1', { 'x-forwarded-for': '192.0.2.1', accept: 'application/json' }), 'in the group');
  site.age(0, 'facts/web1.json');
  t.equal(await site.ask('web1', { 'x-enc-server': 'elsewhere' }), 'in the group', 'as with a shared volume');
});

t.test('doctor checks the folder', async (t) => {
  const files = { 'server_data/facts/web1.json': json('Debian'), 'copy/web1.json': json('Debian'), 'empty/.keep': '' };
  const site = await serve(t, files);
  writeFiles(site.vardir, { 'puppet.conf': `[server]\nvardir = ${site.vardir}\n` });
  const check = async (folder) => {
    const flags = ['--url', site.url, '--puppet-conf', join(site.vardir, 'puppet.conf'), ...site.args.slice(0, 2)];
    const { stdout } = await cli([
      'doctor',
      '--json',
      ...flags,
      ...(folder ? ['--facts-dir', join(site.vardir, folder)] : []),
    ]);
    const results = JSON.parse(stdout).results.filter((result) => result.check === 'facts');
    return results.map(({ level, detail }) => `${level}: ${detail}`).join('\n');
  };
  site.age(600, 'copy');
  t.match(await check('server_data/facts'), /^ok: .* 1 of 2 stored hosts$/);
  t.match(await check(undefined), /^fail: the rules of debian, runner read facts; set --facts-dir/);
  t.match(await check('empty'), /^fail: .*holds no facts/);
  t.match(await check('copy'), /^fail: puppetserver saves facts in .*server_data\/facts/);
  site.age(7200, 'server_data/facts');
  t.match(await check('server_data/facts'), /^warn: .*saved no facts/);
});
