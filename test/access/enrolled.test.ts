import t from 'tap';
import { ADMIN, factsOf, serveSite } from '../fleet/serve.js';
import { cli } from '../support/processes.js';
import { scratch, writeFiles } from '../support/scratch.js';
import { audited } from './callers.js';

const OURS = '*.web.example.com';
const site = await serveSite(t, {
  callers: [
    { name: 'team', rights: { read: OURS } },
    { name: 'editor', rights: { read: OURS, write: '*' } },
    { name: 'compiler', rights: { classify: OURS } },
    { name: 'shim', rights: { classify: '*' } },
  ],
  files: {
    'group/base.yaml': 'match: "*.example.com"\nclasses: [base]',
    'group/db.yaml': 'match: "db*"\nenroll: true\nparameters: {password: hunter2, pin: 0644}',
    'group/vault.yaml': 'match: ["~", name, vault]\nparameters: {key: hunter2}',
    'group/broken.yaml': 'match: "bad*"\nenroll: true\nclasses: [hunter2-x]',
    'group/ci.yaml': 'match: ["build*", "ci*.web.example.com"]\nenroll: true\nclasses: [runner]',
    'group/app.yaml': 'match: ["~", name, ^app]\nenroll: true\nclasses: [app]',
    'group/edge.yaml': 'match: ["=", [fact, role], edge]\nenroll: true\nclasses: [edge]',
    'host/app1.web.example.com.yaml': 'classes: [own]',
    'host/db1.example.com.yaml': 'classes: [own]',
  },
});
const TEAM = { token: 'team' };
const ROUTES = ['enc', 'explain', 'inventory'];
const leaks = (reply) => /hunter2|0644/.test(reply.text);

t.test("an invented name gets a limited caller nothing of another's group", async (t) => {
  // By the enrolling group, by another that matches the enrolled name, by an error, and by the other half of a rule.
  for (const name of ['db', 'ci-vault', 'bad', 'build'].map((host) => `${host}.web.example.com`)) {
    const replies = [
      ...(await Promise.all(ROUTES.map((route) => site.get(`${route}/${name}`, TEAM)))),
      await site.get(`enc/${name}`, { ...TEAM, headers: { accept: 'application/json' } }),
      await site.post(`enc/${name}`, '{"facts": {}}', { token: 'compiler' }),
      await site.post(`enc/${name}`, '{"provisional": true}', { token: 'compiler' }),
      await site.get(`enc/${name}`, { token: 'compiler' }),
      await site.post(`preview/hosts/${name}`, 'classes: []', TEAM),
    ];
    t.strictSame(
      replies.map((reply) => [reply.status, leaks(reply)]),
      replies.map(() => [403, false]),
      name,
    );
  }
  t.match((await site.get('enc/db.web.example.com', { token: 'shim' })).text, 'hunter2');
  t.equal((await site.get('enc/db.web.example.com', TEAM)).status, 403, 'even once the answer is cached');
  t.equal((await site.get('enc/other.web.example.com', TEAM)).status, 404);
});

t.test("a group's preview or dry run shows nothing through a name that was invented earlier", async (t) => {
  await site.get('enc/db.web.example.com', TEAM);
  const guess = 'match: "db*"\nenroll: true\nparameters: {password: guess}';
  const replies = [
    await site.post('preview/groups/db', guess, TEAM),
    await site.post('preview/groups/db', 'classes: []', TEAM),
    await site.put('groups/db?dry_run=true', guess, { token: 'editor' }),
    await site.delete('groups/db?dry_run=true', { token: 'editor' }),
  ];
  for (const reply of replies) t.strictSame([reply.status, reply.json().impact.changed, leaks(reply)], [200, 0, false]);
  const below = await site.post('preview/groups/mine', 'parent: broken', TEAM);
  t.strictSame([below.status, leaks(below)], [403, false], "nor through a broken parent's errors");
  t.equal((await site.post('preview/groups/base', 'match: "*.example.com"\nclasses: [new]', TEAM)).status, 200);
});

t.test('a limited caller still reads the enrolled nodes that are evidently its own', async (t) => {
  writeFiles(site.home, { 'facts/db7.web.example.com.json': factsOf({}) });
  const reasons = {
    ci1: "its groups' globs lie within the caller's pattern, or cover it",
    app2: 'a stored host of the caller is in its groups',
    db7: 'it has run, so it is no invention',
  };
  for (const [host, reason] of Object.entries(reasons)) {
    const name = `${host}.web.example.com`;
    const replies = [
      ...(await Promise.all(ROUTES.map((route) => site.get(`${route}/${name}`, TEAM)))),
      await site.get(`enc/${name}`, { token: 'compiler' }),
      await site.post(`preview/hosts/${name}`, 'classes: []', TEAM),
    ];
    t.strictSame(
      replies.map(({ status }) => status),
      [200, 200, 200, 200, 200],
      reason,
    );
  }
  const { impact } = (await site.post('preview/groups/ci', 'match: "ci*"\nenroll: true\nclasses: [new]', TEAM)).json();
  t.strictSame(
    impact.hosts.map(({ certname }) => certname),
    ['ci1.web.example.com'],
  );
});

t.test('a limited puppetserver that sends facts gets the nodes that no invented name explains', async (t) => {
  const send = (host, facts) =>
    site.post(`enc/${host}.web.example.com`, JSON.stringify({ facts }), { token: 'compiler' });
  t.match((await send('new1', { role: 'edge' })).text, '"edge"', 'enrolled by its facts');
  t.match((await send('ci2', {})).text, '"runner"');
  t.match((await send('db7', {})).text, 'hunter2', 'it has saved facts');
});

t.test("the shim's right gives answers, and no backup", async (t) => {
  const env = { ...site.env, PUPPET_ENC_TOKEN: 'shim' };
  t.match(await cli(['classify', 'db1.example.com'], { env }), { status: 0, stdout: /own/ });
  t.match(await cli(['backup', '-'], { env }), { status: 3, stdout: /^$/, stderr: /shim lacks the read right/ });
  t.strictSame((await site.get('caller', { token: 'shim' })).json().rights, {
    classify: ['*'],
    read: [],
    write: [],
    revoke: [],
  });
  const made = await cli(['token', 'puppetserver', '--classify', '*', '--json']);
  t.strictSame(JSON.parse(made.stdout).entry.rights, { classify: ['*'] });
});

t.test('bulk reads are audited, and so are previews and dry runs that pull in groups', async (t) => {
  for (const path of ['documents/host', 'documents/group', 'inventory', 'hosts', 'groups', 'enc/db1.example.com']) {
    await site.get(path, { token: ADMIN });
  }
  await site.post('preview/hosts/plain.test', 'classes: []');
  await site.post('preview/hosts/plain.test', 'groups: [db]');
  await site.post('preview/groups/mine', 'parent: vault\nmatch: "nobody"');
  await site.put('hosts/plain.test?dry_run=true', 'groups: [vault]');
  const change = { folder: 'host', name: 'plain.test', base64: btoa('groups: [app]') };
  t.equal((await site.post('preview/documents', `${JSON.stringify(change)}\n`)).status, 200);
  const lines = await audited(site, ({ who }) => who === 'admin', 9);
  t.strictSame(
    lines.map(({ what, name, outcome, groups }) => [what, name, outcome, groups].filter(Boolean).join(' ')),
    [
      'document.list host read',
      'document.list group read',
      'inventory.list read',
      'host.list read',
      'group.list read',
      'host.preview plain.test read db',
      'group.preview mine read vault',
      'host.put plain.test dry-run vault',
      'document.preview read app',
    ],
  );
  t.notMatch(site.stdout, 'hunter2');
});

t.test("a host's history is audited when it has the texts of groups", async (t) => {
  const files = { 'host/web1.yaml': 'groups: [web]', 'group/web.yaml': 'classes: [a]' };
  const site = await serveSite(t, { files, args: ['--state-dir', scratch(t)] });
  await site.put('hosts/web1', 'groups: [web]\nclasses: [own]');
  await site.get('history?document=host/web1&texts=true');
  await site.put('groups/web', 'classes: [b]');
  await site.get('history?document=host/web1&texts=true');
  t.match(await audited(site, ({ what }) => what === 'history.list'), { length: 1, 0: { groups: ['web'] } });
});
