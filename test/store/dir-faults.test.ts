import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { cli } from '../support/processes.js';
import { scratch, writeFiles } from '../support/scratch.js';
import { startService } from '../support/service.js';
import { classesOf } from './mirror/fleet.js';

const GROUP = '{"match": "*", "classes": ["base"]}';
const HOST = '{"classes": ["own"]}';
const DANGLING = Symbol();

const FAULTS = {
  'group/base.json': GROUP,
  'group/base.yaml': DANGLING,
  'group/base': Buffer.from('\ufeffmatch: "*"\r\nclasses: [base]\r\n', 'utf16le'),
  'group/base.yaml.txt': GROUP,
  'group/shared/base.yaml': GROUP,
  'groups/base.yaml': GROUP,
  group: DANGLING,
  'group/shared': DANGLING,
  'host/web2.json': HOST,
  'host/web2': 'data: {ntp::port: 123}',
  'host/web2.yml': DANGLING,
  'host/eu/web2.yaml': HOST,
};

t.test('a document that the store cannot read is named, and is never taken for absent', async (t) => {
  const site = scratch(t, { 'host/web1.yaml': HOST });
  const service = await startService(t, ['--dir', site, '--unknown-node', 'empty']);
  for (const [path, content] of Object.entries(FAULTS)) {
    mkdirSync(dirname(join(site, path)), { recursive: true });
    if (content === DANGLING) symlinkSync('nowhere', join(site, path));
    else writeFiles(site, { [path]: content });
    const isHost = path.startsWith('host');
    const reply = await service.request(`/v1/enc/${isHost ? 'web2' : 'web1'}`);
    t.match([reply.status, reply.text], [503, join(site, path)], path);
    if (isHost) t.equal(await classesOf(service, 'web1'), 'own', 'a host fails alone');
    const { status, stdout, stderr } = await cli(['validate', site]);
    t.match([status, stdout + stderr], [path === 'group' ? 3 : 2, `${join(site, path)}`], `validate names ${path}`);
    rmSync(join(site, isHost ? path : path.split('/')[0]), { recursive: true });
  }
  t.strictSame([await classesOf(service, 'web1'), await classesOf(service, 'web2')], ['own', '']);
});

t.test('so is a document behind a link to a folder, or in a misnamed folder beside the right one', async (t) => {
  const site = scratch(t, { 'host/web1.yaml': HOST, 'group/other.yaml': HOST, 'common/base.yaml': GROUP });
  symlinkSync('.', join(site, 'common/loop'));
  const service = await startService(t, ['--dir', site]);
  for (const link of ['group/shared', 'groups']) {
    symlinkSync(join(site, 'common'), join(site, link));
    const named = join(site, link, 'base.yaml');
    const reply = await service.request('/v1/enc/web1');
    t.match([reply.status, reply.text], [503, named], link);
    const { status, stdout } = await cli(['validate', site]);
    t.match([status, stdout], [2, named]);
    rmSync(join(site, link));
  }
  t.equal(await classesOf(service, 'web1'), 'own');
});

t.test('copies, prose and other data beside the documents fail nothing', async (t) => {
  const others = ['README.md', 'base.yaml~', 'old.yaml.bak', 'new.yaml.example', '.old/old.yaml', 'old/base.yaml'];
  const site = scratch(t, {
    'host/web1.yaml': HOST,
    'group/base.yaml': GROUP,
    'group/package.json': '{"name": "site"}',
    'group/CODEOWNERS': '* @ops',
    ...Object.fromEntries(others.map((file) => [`group/${file}`, 'match: "*"\nclasses: [other]'])),
  });
  t.equal(await classesOf(await startService(t, ['--dir', site]), 'web1'), 'base own');
  t.match(await cli(['validate', site]), { status: 0 });
});
