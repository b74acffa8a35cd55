import t from 'tap';
import { listOf } from '../support/patterns.js';
import { writeFiles } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { factsOf, serveSite } from './serve.js';

const site = await serveSite(t, {
  callers: [
    { name: 'web-team', rights: { read: 'web*' } },
    { name: 'web-writer', rights: { write: 'web*' } },
  ],
  files: {
    'group/base.yaml': 'environment: production\nclasses: [base]',
    'group/web.yaml': 'parent: base\nclasses: {nginx: {workers: 2}}',
    'group/db.yaml': 'parent: base\nmatch: db*\npriority: 5\nparameters: {password: hunter2}',
    'group/debian.yaml': 'match: ["=", [fact, os], Debian]\nclasses: [apt]',
    'group/orphan.yaml': 'parent: gone',
    'host/web1.yaml': 'groups: [web]',
    'host/web2.yaml': 'groups: [web]\nenvironment: staging\nclasses: {nginx: {workers: 9}}',
    'host/db1.yaml': 'parameters: {mode: 0644}',
    'host/DB1.yaml': 'classes: [shadowed]',
    'host/bad.yaml': 'clases: []',
    'host/lost.yaml': 'groups: [gone]',
    'host/stray.yaml': 'groups: [orphan]',
    'facts/web1.json': factsOf({ os: 'Debian' }),
    'facts/keyless.json': factsOf({ os: 'Debian' }),
  },
});
const TEAM = { token: 'web-team' };
const names = async (path, more) => {
  const { hosts, groups } = (await site.get(path, more)).json();
  return (hosts ?? groups).map(({ name }) => name).join(' ');
};

t.test('hosts are filtered by what they get, groups included', async (t) => {
  const lists = {
    'name=EB': 'web1 web2',
    'name=*1': 'DB1 db1 web1',
    'class=::Base': 'db1 web1 web2',
    'group=base&environment=production': 'db1 web1',
    'group=debian': 'web1',
    'environment=': 'DB1 bad lost stray',
    'problem=any': 'DB1 bad db1 lost stray',
    'problem=none': 'web1 web2',
    'problem=warning': 'db1',
    'problem=invalid': 'DB1 bad',
    'problem=missing-group': 'lost',
    'problem=broken-group': 'stray',
  };
  for (const [query, wanted] of Object.entries(lists)) t.equal(await names(`hosts?${query}`), wanted, query);
  t.match(
    (await site.get('hosts?name=bad')).json().hosts,
    listOf({ problem: { findings: listOf({ kind: 'host', line: 1 }) } }),
  );
  t.equal((await site.get('hosts?problem=odd')).status, 400);
});

t.test('pages join up, and each has the total', async (t) => {
  const pages = [];
  for (let after = ''; after !== undefined; after = pages.at(-1).next) {
    pages.push((await site.get(`hosts?limit=3&after=${after}`)).json());
  }
  t.strictSame(
    pages.map(({ total, hosts }) => `${total}: ${hosts.map(({ name }) => name)}`),
    ['7: DB1,bad,db1', '7: lost,stray,web1', '7: web2'],
  );
  t.equal(await names('hosts?offset=5&limit=1'), 'web1');
});

t.test('groups are listed with their parent, rule, priority and members', async (t) => {
  const [base, db] = (await site.get('groups?group=base')).json().groups;
  t.match(base, { name: 'base', members: 3, classes: listOf('base') });
  t.match(db, { name: 'db', parent: 'base', rule: 'name like "db*"', priority: 5, members: 1 });
  t.equal(await names('groups?problem=error'), 'orphan');
});

t.test('invalid documents are counted in the metrics', async (t) => {
  const { text } = await site.request('/metrics');
  t.match(text, 'puppet_enc_invalid_documents{kind="host"} 3\npuppet_enc_invalid_documents{kind="group"} 1');
});

t.test('a dry run shows whose answer would change and how, and stores nothing', async (t) => {
  const reply = await site.put('groups/web?dry_run=true', 'parent: base\nclasses: {nginx: {workers: 4}}');
  const change = {
    path: ['classes', 'nginx', 'workers'],
    before: { value: 2, text: '2' },
    after: { value: 4, text: '4' },
  };
  t.strictSame(reply.json().impact, {
    changed: 1,
    failing: 0,
    hosts: [{ certname: 'web1', before: 'classified', after: 'classified', changes: [change] }],
  });
  t.match((await site.get('enc/web1')).text, '"workers": 2');
  t.match((await site.delete('hosts/web1?dry_run=true')).json().impact, {
    failing: 1,
    hosts: listOf({ after: 'unknown' }),
  });
  t.match((await site.put('hosts/new?dry_run=true', 'groups: [web]')).json(), { outcome: 'created', dry_run: true });
  t.equal((await site.get('hosts/new')).status, 404);
});

t.test('a dry run finds new conflicts, fixed hosts, and nodes that have facts and no key', async (t) => {
  const impact = async (path, text) => (await site.put(`groups/${path}`, text)).json().impact;
  t.match(await impact('rival?dry_run=true&limit=1', 'match: "*"\nenvironment: other\nclasses: [extra]'), {
    changed: 3,
    failing: 2,
    hosts: { length: 1, 0: { certname: 'db1', after: 'invalid', reason: /"base" and "rival"/ } },
  });
  t.match(
    (await impact('gone?dry_run=true', 'classes: [back]')).hosts,
    listOf(
      { certname: 'lost', before: 'invalid', after: 'classified' },
      { certname: 'stray', before: 'invalid', after: 'classified' },
    ),
  );
  const enrolling = 'match: ["=", [fact, os], Debian]\nclasses: [apt]\nenroll: true';
  t.match(await impact('debian?dry_run=true', enrolling), {
    changed: 1,
    hosts: listOf({ certname: 'keyless', before: 'unknown' }),
  });
});

t.test('a preview gives errors, the answer and the difference, under the read right', async (t) => {
  const preview = async (text) => (await site.post('preview/hosts/web2', text, TEAM)).json();
  t.match(await preview('\nclases: []'), { errors: listOf({ line: 2 }), impact: undefined });
  t.match(await preview('groups: [web]'), {
    errors: { length: 0 },
    explanation: { yaml: /"workers": 2/ },
    impact: { hosts: listOf({ changes: listOf({ path: listOf('environment') }, { after: { value: 2 } }) }) },
  });
});

t.test("a limited caller sees its own hosts and their groups, and no other group's values", async (t) => {
  t.equal(await names('hosts', TEAM), 'web1 web2');
  t.match((await site.get('groups', TEAM)).json(), {
    total: 3,
    groups: listOf({ name: 'base', members: 2 }, { name: 'debian' }, { name: 'web' }),
  });
  const { impact } = (await site.post('preview/groups/base', 'classes: [other]', TEAM)).json();
  t.strictSame([impact.changed, impact.hosts.map(({ certname }) => certname)], [2, ['web1', 'web2']]);
  const refused = [
    await site.get('groups/web', TEAM),
    await site.post('preview/hosts/web1', 'groups: [db]', TEAM),
    await site.post('preview/groups/web', 'parent: db', TEAM),
    await site.put('hosts/web1?dry_run=true', 'classes: []', { token: 'web-writer' }),
    await site.put('groups/web', 'classes: []', { token: 'web-writer' }),
  ];
  for (const { status, text } of refused) t.strictSame([status, text.includes('hunter2')], [403, false]);
});

t.test('a list follows edits and new facts', async (t) => {
  writeFiles(site.home, { 'host/web0.yaml': 'groups: [web]', 'facts/web2.json': factsOf({ os: 'Debian' }) });
  t.equal(await names('hosts?group=web'), 'web0 web1 web2');
  t.ok(await until('the facts show', async () => (await names('hosts?class=apt')) === 'web1 web2'));
});
