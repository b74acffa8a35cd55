import { readdirSync, readFileSync, renameSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import t from 'tap';
import { resolveSettings } from '../../../src/base/settings/setting.js';
import { startService } from '../../../src/server/compose.js';
import { serveSettings } from '../../../src/server/settings.js';
import { accessFile } from '../../access/callers.js';
import { scratch, writeFiles } from '../../support/scratch.js';
import { request } from '../../support/service.js';
import { until } from '../../support/wait.js';
import { historyFiles, historyOf } from './site.js';

const CALLERS = accessFile(
  { name: 'alice', rights: { read: '*', write: '*' } },
  { name: 'webs', rights: { read: 'web*', write: 'web*' } },
);
const asWebs = { token: 'webs' };

/** A service in this process, on a directory. `again` stops it, runs `meanwhile`, and starts another on the same state. */
async function serve(t, files, flags = {}, home = scratch(t, { 'site/.keep': '', access: CALLERS })) {
  const [dir, stateDir] = [flags.dir ?? join(home, 'site'), join(home, 'state')];
  writeFiles(dir, files);
  const given = Object.entries({ dir, stateDir, accessFile: join(home, 'access'), listen: '127.0.0.1:0', ...flags });
  const values = Object.fromEntries(given.map(([key, value]) => [key, value && [value]]));
  const { urls, stop } = await startService(resolveSettings(serveSettings, values, {}), {}, pino({ level: 'silent' }));
  t.teardown(stop);
  const service = { request: (path, more) => request(urls[0], path, { token: 'alice', ...more }) };
  await until('it is ready', async () => (await service.request('/v1/hosts')).status === 200);
  const send = async (method, path, body, more) => {
    const reply = await service.request(`/v1/${path}`, { method, body, ...more });
    if (reply.status >= 300) throw new Error(reply.text);
    return reply;
  };
  return {
    ...service,
    ...historyOf(service),
    dir,
    stateDir,
    put: (path, body, more) => send('PUT', path, body, more),
    delete: (path, more) => send('DELETE', path, undefined, more),
    async again(meanwhile = () => {}, more = {}) {
      await stop();
      meanwhile();
      return serve(t, {}, { ...flags, ...more }, home);
    },
  };
}

t.test('every write is listed at once, with its caller where there is one, and its bytes are kept', async (t) => {
  const site = await serve(t, { 'host/web1.yaml': 'classes: [a]\n' });
  const utf16 = Buffer.from('\ufeffclasses: [b]\r\n', 'utf16le');
  await site.put('hosts/web1', utf16, asWebs);
  await site.put('hosts/web1', utf16);
  await site.put('hosts/web1?dry_run=true', 'classes: [c]');
  await site.put('groups/base', 'classes: [base]');
  await site.delete('hosts/web1');
  writeFiles(site.dir, { 'host/DB1.yaml': 'not: [valid' });
  t.strictSame(await site.list(), [
    'updated host/web1 by webs',
    'created group/base by alice',
    'deleted host/web1 by alice',
    'created host/DB1',
  ]);
  const [deleted, updated] = (await site.page({ document: 'HOST/Web1', texts: true })).entries;
  t.match(updated, { before: 'classes: [a]\n', after: 'classes: [b]\r\n', version: deleted.previous });
  t.equal(deleted.version, undefined);
  t.strictSame((await site.request(`/v1/history/versions/${updated.version}`)).bytes, utf16);
  t.strictSame(await site.list({ document: 'host/db1' }), ['created host/DB1']);
  t.equal((await site.list({ since: deleted.time })).length, 2);
  for (const file of historyFiles(site.stateDir)) t.equal(statSync(file).mode & 0o777, 0o600);

  const first = await site.page({ limit: 3 });
  t.strictSame(await site.list({ before: first.next }), ['updated host/web1 by webs']);
  t.equal((await site.page({ limit: 4 })).next, undefined);
  for (const [path, status] of [
    ['?document=host/typo', 404],
    ['?document=web1', 400],
    ['?since=yesterday', 400],
    [`/versions/${deleted.id}`, 404],
    ['/state?at=2999-01-01', 400],
    ['/state?at=2001-01-01', 409],
  ]) {
    t.equal((await site.request(`/v1/history${path}`)).status, status, path);
  }

  await Promise.all(Array.from({ length: 8 }, (_, n) => site.put('hosts/db1', `classes: [c${n}]`)));
  const atOnce = await site.list({ document: 'host/db1' });
  t.strictSame(atOnce.slice(1), Array(8).fill('updated host/DB1 by alice'), 'writes at one time are all kept');
});

t.test("a host's history has the groups that it was in then, and those that it is in now", async (t) => {
  const site = await serve(t, {
    'host/web1.yaml': 'groups: [old]',
    'group/old.yaml': 'parent: root',
    'group/root.yaml': 'classes: [root]',
    'group/new.yaml': 'classes: [new]',
    'group/ruled.yaml': 'match: "db*"',
    'group/other.yaml': 'classes: [other]',
  });
  const wanted = [];
  for (const [key, text, isListed] of [
    ['group/ruled', 'match: "db*"\nclasses: [a]', false],
    ['group/root', 'classes: [root, more]', true],
    ['group/new', 'classes: [new, more]', true],
    ['group/ruled', 'match: "web*"', true],
    ['group/ruled', 'match: "web*"\nclasses: [b]', true],
    ['group/ruled', 'match: "db*"', true],
    ['group/ruled', 'match: "db*"\nclasses: [c]', false],
    ['group/old', 'classes: [old]', true],
    ['group/root', 'classes: [root]', false],
    ['host/web1', 'groups: [new]', true],
    ['group/old', 'classes: [left]', false],
    ['group/other', 'classes: [more]', false],
  ]) {
    await site.put(key.replace('/', 's/'), text);
    if (isListed) wanted.push(`updated ${key} by alice`);
  }
  await site.put('hosts/db1', 'classes: [db]');
  t.strictSame(await site.list({ document: 'host/web1' }), wanted);
  const { next } = await site.page({ document: 'host/web1', limit: 3 });
  t.strictSame(await site.list({ document: 'host/web1', before: next }), wanted.slice(0, -3));

  writeFiles(site.dir, { 'group/other.yaml': 'match: [broken' });
  t.equal((await site.list({ document: 'host/web1' })).at(-1), 'updated group/other', 'it fails every node');
});

t.test('a caller that may read only some names sees no other host, and no text of a group', async (t) => {
  const site = await serve(t, { 'host/web1.yaml': 'groups: [web]', 'group/web.yaml': 'classes: [a]' });
  await site.put('groups/web', 'parameters: {key: secret}');
  await site.put('groups/hidden', 'match: "*.db"\nenroll: true\nparameters: {key: secret}');
  await site.put('hosts/db1', 'parameters: {key: secret}');
  await site.put('hosts/web1', 'groups: [web]\nclasses: [b]');
  const now = await site.mark();
  t.strictSame(await site.list({}, asWebs), ['updated host/web1 by alice']);
  const page = await site.page({ document: 'host/web1', texts: true }, asWebs);
  t.match(page.entries, [
    { name: 'web1', after: /classes/ },
    { name: 'web', withheld: true },
  ]);
  t.notMatch(JSON.stringify(page), /secret/);
  t.strictSame(await site.list({ document: 'host/web.db' }), ['created group/hidden by alice']);
  t.strictSame(Object.keys((await site.at(now, { document: 'host/web1' }, asWebs)).documents), ['host/web1']);

  const others = (await site.page()).entries.filter(({ name }) => name !== 'web1');
  for (const [path, status] of [
    ['?document=host/web.db', 404],
    ['?document=host/db1', 403],
    ['?document=group/web', 403],
    [`/state?at=${now}`, 403],
    [`/state?at=${now}&document=group/web`, 403],
    ...others.map(({ version }) => [`/versions/${version}`, 403]),
  ]) {
    const reply = await site.request(`/v1/history${path}`, asWebs);
    t.strictSame([reply.status, /secret|hidden/.test(reply.text)], [status, false], path);
  }
});

t.test('what changed while the service was down follows a gap, and each store has its own history', async (t) => {
  let site = await serve(t, { 'host/a.yaml': 'classes: [a]', 'host/b.yaml': '{}', 'host/same.yaml': '{}' });
  const before = await site.mark();
  const { dir } = site;
  site = await site.again(() => {}, { dir: scratch(t, { 'host/elsewhere.yaml': '{}' }) });
  t.strictSame(await site.list(), []);
  const whileDown = await site.mark();
  writeFiles(dir, { 'host/a.yaml': 'classes: [changed]', 'group/new.yaml': 'classes: [new]' });
  rmSync(join(dir, 'host/b.yaml'));
  site = await site.again(() => rmSync(join(site.stateDir, 'snapshot'), { force: true }), { dir });
  const [gap, ...changes] = await site.list();
  t.strictSame([gap, changes.sort()], ['gap', ['created group/new', 'deleted host/b', 'updated host/a']]);
  t.strictSame((await site.at(before)).documents, { 'host/a': 'classes: [a]', 'host/b': '{}', 'host/same': '{}' });
  t.match((await site.at(whileDown)).state.gaps, [{ reason: /not running/ }]);
  t.strictSame((await site.at(await site.mark())).state.gaps, []);
});

t.test('a host that cannot be read is not recorded as deleted until it is', async (t) => {
  let site = await serve(t, { 'host/a.yaml': '{}', 'host/b.yaml': '{}', 'host/c.yaml': '{}' });
  await site.mark();
  const breakFile = (name) => {
    symlinkSync('nowhere', join(site.dir, 'host/.link'));
    renameSync(join(site.dir, 'host/.link'), join(site.dir, `host/${name}.yaml`));
  };
  site = await site.again(() => {
    breakFile('a');
    rmSync(join(site.stateDir, 'snapshot'), { force: true });
  });
  breakFile('b');
  t.strictSame(await site.list(), ['gap']);
  rmSync(join(site.dir, 'host/b.yaml'));
  await until('the deletion is recorded', async () => (await site.list()).includes('deleted host/b'));
});

t.test('a purge erases the bytes, and the time before it is then unknown for that document', async (t) => {
  let site = await serve(t, { 'host/Web1.yaml': 'parameters: {key: hunter2}', 'host/db1.yaml': 'classes: [a]' });
  const before = await site.mark();
  await site.put('hosts/web1', 'parameters: {key: hunter2-again}');
  await site.put('hosts/web1', 'classes: [clean]');
  await site.put('hosts/db1', 'classes: [b]');
  const { previous } = (await site.page({ document: 'host/web1' })).entries[0];
  t.strictSame((await site.delete('history/hosts/web1', asWebs)).json(), { erased: 2 });
  t.notMatch(readFileSync(historyFiles(site.stateDir)[0], 'utf8'), /hunter2/);
  t.equal((await site.request(`/v1/history/versions/${previous}`)).status, 404);
  t.equal((await site.request('/v1/history/hosts/typo', { method: 'DELETE' })).status, 404);

  site = await site.again();
  for (const file of readdirSync(site.stateDir).filter((name) => !name.startsWith('.'))) {
    t.notMatch(readFileSync(join(site.stateDir, file), 'utf8'), /hunter2/, file);
  }
  t.strictSame(await site.list(), ['updated host/db1 by alice', 'purged host/Web1 by webs', 'gap']);
  const then = await site.at(before);
  t.strictSame([then.documents, then.state.purged.map(({ name }) => name)], [{ 'host/db1': 'classes: [a]' }, ['Web1']]);
  t.equal((await site.at(await site.mark())).documents['host/Web1'], 'classes: [clean]');
});

t.test('the limits drop the oldest changes, and a time that was dropped is refused', async (t) => {
  let site = await serve(t, { 'host/still.yaml': 'classes: [still]' }, { historyMaxSize: '20KB' });
  const first = await site.mark();
  const text = (n) => `classes: [v${n}] # ${'x'.repeat(2000)}`;
  for (let n = 0; n < 25; n++) await site.put('hosts/web1', text(n));
  await site.page();
  await until('the file is within its limit', () => statSync(historyFiles(site.stateDir)[0]).size < 23_000);
  t.match(await site.at(first), { status: 409, detail: /the history begins at .*--history-max-size/ });
  const { entries, kept_since } = await site.page({ texts: true });
  t.ok(entries.length >= 5);
  t.strictSame((await site.at(kept_since)).documents, {
    'host/still': 'classes: [still]',
    'host/web1': text(24 - entries.length),
  });

  site = await site.again(() => {}, { historyMaxAge: '1ms' });
  await until('the old changes have gone', async () => (await site.list()).length === 0);
  t.strictSame(readFileSync(historyFiles(site.stateDir)[0], 'utf8').match(/\[\w+\]/g), ['[still]', '[v24]']);
});

t.test('damage is a gap, its time is refused, and later times are whole again', async (t) => {
  let site = await serve(t, { 'host/a.yaml': 'classes: [lost]', 'host/b.yaml': '{}' });
  const before = await site.mark();
  const [file] = historyFiles(site.stateDir);
  site = await site.again(() => writeFileSync(file, readFileSync(file, 'utf8').replace('lost', 'l0st')));
  const { entries } = await site.page();
  t.match(entries[0], { action: 'gap', reason: /damaged/ });
  site = await site.again();
  t.equal((await site.page()).entries.length, entries.length + 1, 'it is recorded once');
  t.match(await site.at(before), { status: 409, detail: /damaged/ });
  t.strictSame((await site.at(await site.mark())).documents, { 'host/a': 'classes: [lost]', 'host/b': '{}' });

  site = await site.again(() => writeFileSync(file, 'something else\n'));
  t.equal((await site.request('/v1/enc/a')).status, 200);
  await t.rejects(site.page(), /503.*move it away/);
  rmSync(file);
  t.strictSame(await site.list(), [], 'once it has been moved, a new one begins');
  rmSync(file);
  await site.mark();
  await site.put('hosts/a', 'classes: [new]');
  t.strictSame(await site.list(), ['updated host/a by alice'], 'as it does when the file is removed from under it');
});

t.test('a limit of 0 is refused, since it would erase the history', async (t) => {
  for (const key of ['historyMaxAge', 'historyMaxSize']) {
    t.throws(() => resolveSettings(serveSettings, { [key]: ['0'] }, {}), /0 would keep no history/);
  }
});

t.test('with no --state-dir, the routes say how to get a history', async (t) => {
  const site = await serve(t, {}, { stateDir: undefined });
  await t.rejects(site.page(), /501.*--state-dir/);
});
