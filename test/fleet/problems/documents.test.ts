import t from 'tap';
import { accessArgs, SITE } from '../../console/site.js';
import { cli } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { startService } from '../../support/service.js';

const service = await startService(t, ['--dir', scratch(t, SITE), ...accessArgs(t)]);
const get = async (path, token = 'everything') => (await service.request(path, { token })).json();
const brief = ({ kind, subject, name, findings, affected }) =>
  [kind, subject, name, `line ${findings[0].line}`, ...(affected?.names ?? [])].join(' ');
const problems = (...args) => cli(['problems', ...args], { env: { ...service.env, PUPPET_ENC_TOKEN: 'everything' } });

t.test("each fault is listed once, at its line, with the hosts that a group's fault fails", async (t) => {
  const page = await get('/v1/problems');
  t.strictSame(page.problems.map(brief), [
    'invalid group legacy line 2 old.other.org',
    'invalid host lost.other.org line 1',
    'invalid host mail.example.com line 4',
    'conflict group audit line 3 pay1.example.com pay2.example.com',
    'source group racked line 1 rack1.other.org',
    'warning host files.example.com line 3',
  ]);
  t.notMatch(JSON.stringify(page), /hunter/);
});

t.test('with no CA, the kinds that need one have no count at all', async (t) => {
  const { counts, ca } = await get('/v1/problems?limit=0');
  t.strictSame(counts, { loss: 0, invalid: 3, conflict: 1, source: 1, warning: 1 });
  t.equal(ca.state, 'unconfigured');
});

t.test('pages run across kinds, and a kind can be asked for alone', async (t) => {
  const { problems: all } = await get('/v1/problems');
  for (const offset of [0, 2, 3, 5, 9]) {
    t.hasStrict(await get(`/v1/problems?offset=${offset}&limit=2`), { total: 6 });
    t.strictSame((await get(`/v1/problems?offset=${offset}&limit=2`)).problems, all.slice(offset, offset + 2));
  }
  t.strictSame((await get('/v1/problems?kind=invalid&offset=1')).problems, all.slice(1, 3));
  t.equal((await get('/v1/problems?kind=other')).status, 400);
});

t.test('the overview counts the hosts that are classified', async (t) => {
  const overview = await get('/v1/overview');
  t.hasStrict(overview, { hosts: 10, failing: 6, groups: 6, store: { state: 'ok' } });
  const pairs = ({ top }) => top.map(({ name, hosts }) => `${name}=${hosts}`).join(' ');
  t.equal(pairs(overview.environments), 'production=2 =1 staging=1');
  t.equal(pairs(overview.classes), 'ntp=3 nginx=2 base=1 nfs=1');
});

t.test('a limited caller is told only of its own hosts', async (t) => {
  const [overview, page] = [await get('/v1/overview', 'web-team'), await get('/v1/problems', 'web-team')];
  t.hasStrict(overview, { hosts: 3, failing: 1, groups: 4, classes: { distinct: 2 } });
  t.strictSame(page.problems.map(brief), ['conflict group audit line 3 pay1.example.com']);
  t.strictSame(overview.problems, { loss: 0, invalid: 0, conflict: 1, source: 0, warning: 0 });
});

t.test('a group whose rule cannot be read is one problem, though it fails every host', async (t) => {
  const hosts = Array.from({ length: 30 }, (_, at) => [`host/web${at}.yaml`, 'classes: [base]']);
  const dir = scratch(t, { ...Object.fromEntries(hosts), 'group/torn.yaml': 'match: [' });
  const torn = await startService(t, ['--dir', dir, ...accessArgs(t)]);
  const page = (await torn.request('/v1/problems', { token: 'web-team' })).json();
  t.hasStrict(page, { total: 1, problems: [{ name: 'torn', affected: { count: 30 } }] });
  t.equal(page.problems.length, 1);
  t.equal(page.problems[0].affected.names.length, 5);
});

t.test('a change to a host or to an unused group shows in the very next list', async (t) => {
  const live = await startService(t, ['--dir', scratch(t, SITE)], { env: { PUPPET_ENC_ADMIN_TOKEN: 'admin' } });
  const warned = async () => (await live.request('/v1/problems?kind=warning')).json().problems.map(({ name }) => name);
  t.strictSame(await warned(), ['files.example.com']);
  await live.request('/v1/hosts/files.example.com', { method: 'PUT', body: 'classes: [nfs]' });
  t.strictSame(await warned(), []);
  await live.request('/v1/groups/unused', { method: 'PUT', body: 'parameters: {mode: 0644}' });
  t.strictSame(await warned(), ['unused']);
});

t.test('the command prints the same list, and exits by the worst severity', async (t) => {
  const [text, json, warned, strict, never, needsCa] = await Promise.all([
    problems('--limit', '4'),
    problems('--json'),
    problems('--kind', 'warning'),
    problems('--kind', 'warning', '--fail-on', 'warning'),
    problems('--fail-on', 'never'),
    problems('--kind', 'expiring'),
  ]);
  t.match(text.stdout, /^error: host mail\.example\.com: the document is invalid.*\n {2}\S+mail\S+ line 4: /m);
  t.match(text.stderr, /certificates were not checked: no Puppet CA.*\n4 of 6 shown/);
  t.strictSame(JSON.parse(json.stdout), await get('/v1/problems'));
  t.strictSame(
    [text, json, warned, strict, never, needsCa].map(({ status }) => status),
    [2, 2, 0, 2, 0, 3],
  );
});
