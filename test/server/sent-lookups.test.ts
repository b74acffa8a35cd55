import { join } from 'node:path';
import t from 'tap';
import { MAX_SENT_BYTES } from '../../src/classifier/sources/sent.js';
import { accessFile } from '../access/callers.js';
import { ADMIN, factsOf, serveSite } from '../fleet/serve.js';
import { cli } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { startService } from '../support/service.js';

const JSON_REPLY = { accept: 'application/json' };
const DEBIAN = 'match: [and, ["~", name, ^web], ["=", [fact, os, family], Debian]]\nclasses: [apt]';
const os = (family, more = {}) => ({ facts: { os: { family }, ...more } });
const classesIn = (reply) =>
  reply.status === 200 ? [...reply.text.matchAll(/^ {2}"(\w+)": \{\}/gm)].map(([, name]) => name) : reply.text;

const home = scratch(t, {
  '.access': accessFile({ name: 'team', rights: { read: '*.team' } }, { name: 'shim', rights: { classify: '*.team' } }),
  'group/debian.yaml': DEBIAN,
  'group/gold.yaml': 'match: [and, ["~", name, ^db], ["=", [trusted, extensions, site_tier], gold]]\nclasses: [gold]',
  'group/pool.yaml': 'match: "pool*"\nenroll: true\nclasses: [pool]',
  'group/live.yaml': 'match: "app*"\nenvironment: live\nclasses: [app]',
  'group/branch.yaml':
    'parent: live\nmatch: [and, ["~", name, dev], ["~", [fact, branch], .]]\nenvironment: agent-specified',
  'group/tuned.yaml': 'parent: live\nmatch: ["=", [fact, virtual], kvm]\nclasses: [tuned]',
  ...Object.fromEntries(['web1', 'web2', 'db1', 'app1', 'app-dev'].map((name) => [`host/${name}.yaml`, 'classes: []'])),
});
const service = await startService(t, ['--dir', home, '--access-file', join(home, '.access')], {
  env: { PUPPET_ENC_ADMIN_TOKEN: ADMIN },
});
const post = (name, body, more = {}) =>
  service.request(`/v1/enc/${name}`, {
    method: 'POST',
    body: typeof body === 'string' ? body : JSON.stringify(body),
    ...more,
  });
const get = async (path, more) => (await service.request(`/v1/${path}`, more)).json();
const rowOf = async (name) => (await get(`hosts?name=${name}`)).hosts[0];

await t.test('a service that has just started says that facts are unknown, and how they come', async (t) => {
  t.match((await rowOf('web1')).problem.reason, /facts of web1.*unknown.*--facts-dir.*node terminus/);
  const { impact } = await get('preview/groups/debian', { method: 'POST', body: `${DEBIAN}\nparameters: {a: 1}` });
  t.strictSame(impact, { changed: 0, failing: 0, uncertain: 2, hosts: [] });
});

await t.test('each lookup is decided by the facts that it brings, and by no others', async (t) => {
  t.strictSame(classesIn(await post('web1', os('Debian'))), ['apt']);
  t.strictSame(classesIn(await post('WEB1', os('RedHat'))), []);
  t.strictSame(classesIn(await post('web1', os('Debian'))), ['apt']);
  for (const body of [{}, { facts: null }])
    t.match(await post('web1', body), { status: 503, text: /request has none/ });
  t.match(await rowOf('web1'), { classes: ['apt'], stored: true });
  t.match(await service.request('/v1/enc/web1'), { status: 503, text: /--facts-dir/ }, 'nor is a GET');
  t.match((await post('web1', os('Debian'), { headers: JSON_REPLY })).json(), { classes: { apt: {} } });
});

await t.test("trusted data counts only when it is the node's own", async (t) => {
  const extensions = { site_tier: 'gold' };
  t.strictSame(classesIn(await post('db1', { trusted: { certname: 'db1', extensions } })), ['gold']);
  for (const trusted of [
    { certname: 'db2' },
    {},
    { certname: 'db1', authenticated: false },
    { certname: 'db1', authenticated: 'local' },
  ]) {
    t.match(await post('db1', { trusted: { ...trusted, extensions } }), { status: 503, text: /certificate of db1/ });
  }
  t.equal((await post('db1', { facts: { trusted: { certname: 'db1', extensions } } })).status, 503);
  t.match(await rowOf('db1'), { groups: ['gold'] });
});

await t.test('a provisional answer has an environment only if no fact could take it away', async (t) => {
  const ask = async (name, body = {}) =>
    (await post(name, { ...body, provisional: true }, { headers: JSON_REPLY })).json();
  t.equal((await ask('app1')).environment, 'live');
  t.equal((await ask('app-dev')).environment, undefined);
  const saved = await ask('app-dev', { facts: { virtual: 'kvm' } });
  t.strictSame([saved.environment, Object.keys(saved.classes)], [undefined, ['app', 'tuned']]);
  t.equal((await rowOf('app-dev')).problem.kind, 'facts-unknown', 'and its facts are not remembered');
  t.match((await post('app-dev', { facts: {} })).text, '"live"');
});

await t.test('explain and the lists use what was last sent, and unknown facts are no error', async (t) => {
  t.match(await get('explain/web1'), {
    answer: { classes: { apt: {} } },
    notes: [/facts that the node sent at \d{4}-/],
  });
  t.match(await get('explain/web2'), {
    status: 503,
    detail: /unknown/,
    explanation: { problem: { kind: 'facts-unknown' } },
  });
  t.match(await get('hosts?name=web&problem=facts-unknown'), { total: 1, hosts: [{ name: 'web2' }] });
  t.match([await get('hosts?problem=error'), await get('overview')], [{ total: 0 }, { failing: 0 }]);
  t.match(
    (await get('problems?kind=facts-unknown')).problems.find(({ name }) => name === 'debian'),
    { severity: 'notice', affected: { names: ['web2'] } },
  );
});

await t.test('a dry run counts the nodes that it cannot tell about, and knows more after their next run', async (t) => {
  const preview = async (body, path = 'groups/debian') => get(`preview/${path}`, { method: 'POST', body });
  const changed = await preview(`${DEBIAN}\nparameters: {a: 1}`);
  t.match(changed.impact, { changed: 1, failing: 0, uncertain: 1, hosts: [{ certname: 'web1' }] });
  t.strictSame(changed.warnings, []);
  const byRack = 'match: [and, ["~", name, ^web1], ["=", [fact, rack], r7]]\nclasses: [rack]';
  t.match((await preview(byRack, 'groups/rack')).impact, { changed: 0, failing: 0, uncertain: 1 });
  await post('web1', os('Debian', { rack: 'r7' }));
  const { impact } = await preview(byRack, 'groups/rack');
  t.strictSame([impact.changed, impact.uncertain], [1, undefined]);
  t.match((await preview('classes: [a]', 'hosts/web2')).impact, { changed: 0, failing: 0, uncertain: 1 });
});

await t.test('a node with no host key is listed once it is classified, and marked so', async (t) => {
  await post('pool1', os('Debian'));
  await service.request('/v1/enc/pool2.team');
  await post('nobody', os('Debian'));
  t.equal((await service.request('/v1/enc/pool3.team', { token: 'shim' })).status, 403);
  const names = async (query, more) =>
    (await get(`hosts?${query}`, more)).hosts.map(({ name, stored }) => `${name} ${stored}`);
  t.strictSame(await names('after=db1&limit=3'), ['pool1 false', 'pool2.team false', 'web1 true']);
  t.match(await get('groups?name=pool'), { groups: [{ members: 2 }] });
  t.match((await cli(['host', 'list', '--group', 'pool'], { env: service.env })).stdout, /^pool1 .* no host key$/m);

  t.strictSame(await names('', { token: 'team' }), [], 'a limited reader is not shown a name that may be made up');
  await post('pool2.team', os('Debian'), { token: 'shim' });
  t.strictSame(await names('', { token: 'team' }), ['pool2.team false']);
  await service.request('/v1/hosts/pool1', { method: 'PUT', body: 'classes: []' });
  t.strictSame(await names('name=pool1'), ['pool1 true']);
  await service.request('/v1/groups/pool', { method: 'PUT', body: 'match: pool1\nenroll: true\nclasses: [pool]' });
  t.strictSame(await names('group=pool'), ['pool1 true']);
});

await t.test('a bad body is refused with the cause, and is never quoted', async (t) => {
  const cases = [
    ['', /not a JSON object/],
    ['{"facts": {"key": hunter2', /not a JSON object/],
    ['["hunter2"]', /not a JSON object/],
    ['{"fact": {}}', /unknown key "fact"; write "facts"/],
    ['{"facts": "hunter2"}', /"facts" is not a JSON object/],
    ['{"trusted": {"certname": "web1", "extensions": ["hunter2"]}}', /"extensions" is not/],
    ['{"provisional": "hunter2"}', /"provisional" is not true or false/],
  ];
  for (const [body, detail] of cases) {
    const reply = await post('web1', body);
    t.match(reply.json(), { status: 400, detail });
    t.notMatch(reply.text, 'hunter2');
  }
  const deep = `${'['.repeat(100_000)}${']'.repeat(100_000)}`;
  t.strictSame(classesIn(await post('web1', `{"facts": {"os": {"family": "Debian"}, "deep": ${deep}}}`)), ['apt']);
  const trusted = `{"trusted": {"certname": "db1", "extensions": {"site_tier": "gold", "deep": ${deep}}}}`;
  t.strictSame(classesIn(await post('db1', trusted)), ['gold']);
  t.strictSame(classesIn(await post('web1', os('Debian', { filler: 'x'.repeat(MAX_SENT_BYTES - 100) }))), ['apt']);
  const headers = { 'content-length': MAX_SENT_BYTES + 1, 'content-type': 'application/json' };
  t.match(await post('web1', '', { headers }), { status: 413, text: `limit of ${MAX_SENT_BYTES} bytes` });
});

await t.test('beside a fact cache, a GET reads the file and a POST reads the request', async (t) => {
  const files = {
    'group/debian.yaml': DEBIAN,
    'host/web1.yaml': 'classes: []',
    'facts/web1.json': factsOf(os('Debian').facts),
  };
  const site = await serveSite(t, { files });
  for (let round = 0; round < 2; round++) {
    t.strictSame(classesIn(await site.get('enc/web1')), ['apt']);
    t.strictSame(classesIn(await site.post('enc/web1', JSON.stringify(os('RedHat')))), []);
    t.strictSame((await site.get('hosts')).json().hosts[0].classes, []);
  }
  t.equal((await site.post('enc/web1', '{}')).status, 503);
});
