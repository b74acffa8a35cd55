import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import t from 'tap';
import { needs } from '../support/peers.js';
import { mustRun } from '../support/processes.js';
import { scratch, writeFiles } from '../support/scratch.js';
import { startService } from '../support/service.js';
import { classesOf } from './mirror/fleet.js';

const HOSTS = 300;

/** Each release renames the group, and changes every host. */
function release(name) {
  const hosts = Array.from({ length: HOSTS }, (_, n) => [`host/h${n}.yaml`, `classes: [own_${name}]\n`]);
  return {
    ...Object.fromEntries(hosts),
    [`group/${name}.yaml`]: `match: "*"\nenroll: true\nclasses: [group_${name}]\n`,
  };
}

/** The different answers that both kinds of service give during some deploys. Each deploy must show afterwards. */
async function answersDuring(t, site, deploy) {
  const services = await Promise.all(
    ['consistent', 'cached'].map((reads) => startService(t, ['--dir', site, '--reads', reads])),
  );
  const answers = new Set();
  let going = true;
  const loops = [...services, ...services].map(async (service, start) => {
    for (let n = start * 75; going; n += 7) answers.add(await classesOf(service, `h${n % HOSTS}`));
  });
  for (const name of ['b', 'a', 'b', 'a']) {
    await deploy(name);
    const reply = await services[0].request('/v1/enc/h1');
    if (reply.headers['x-enc-stale'] === undefined) t.match(reply.text, `own_${name}`);
    await setTimeout(300);
  }
  going = false;
  await Promise.all(loops);
  return [...answers].sort();
}

const WHOLE = ['group_a own_a', 'group_b own_b'];

t.test('a git checkout shows as the old tree or the new one', async (t) => {
  if (!needs(t, 'git')) return;
  const cwd = scratch(t);
  const git = (...args) =>
    mustRun('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], { cwd });
  await git('init', '-q');
  for (const name of ['b', 'a']) {
    rmSync(join(cwd, 'site'), { recursive: true, force: true });
    writeFiles(join(cwd, 'site'), release(name));
    await git('add', '-A');
    await git('commit', '-qm', name);
    await git('tag', name);
  }
  t.strictSame(await answersDuring(t, join(cwd, 'site'), (name) => git('checkout', '-q', name)), WHOLE);

  await t.test('even when git pauses halfway', async (t) => {
    const service = await startService(t, ['--dir', join(cwd, 'site')]);
    writeFileSync(join(cwd, '.git/index.lock'), '');
    rmSync(join(cwd, 'site/group/a.yaml'));
    const asked = classesOf(service, 'h1');
    await setTimeout(800);
    writeFiles(join(cwd, 'site'), { 'group/c.yaml': 'match: "*"\nclasses: [group_a]' });
    rmSync(join(cwd, '.git/index.lock'));
    t.equal(await asked, 'group_a own_a');
  });
});

t.test('a link that is switched between two trees shows as one or the other', async (t) => {
  const home = scratch(t);
  for (const name of ['a', 'b']) writeFiles(join(home, name), release(name));
  const point = (name) => {
    symlinkSync(name, join(home, 'next'));
    renameSync(join(home, 'next'), join(home, 'current'));
  };
  point('a');
  t.strictSame(await answersDuring(t, join(home, 'current'), point), WHOLE);
});

t.test('a folder that is removed and written again never shows as empty', async (t) => {
  const site = scratch(t, { 'host/h.yaml': 'classes: [own]', 'group/a.yaml': 'match: h\nclasses: [a]' });
  const service = await startService(t, ['--dir', site]);
  rmSync(join(site, 'group'), { recursive: true });
  const asked = classesOf(service, 'h');
  await setTimeout(30);
  mkdirSync(join(site, 'group'));
  writeFiles(site, { 'group/b.yaml': 'match: h\nclasses: [b]' });
  t.equal(await asked, 'b own');
});
