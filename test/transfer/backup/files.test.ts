import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { cli, ROOT } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { backupOf, decode, encode } from './backups.js';

const SNAPSHOT = readFileSync(join(ROOT, 'test/store/snapshot/fixtures/version-1'));
const documents = (keys, ending = '') => Object.fromEntries(keys.map((key) => [key + ending, 'classes: [a]']));
const keysIn = (file) => decode(readFileSync(file)).documents.map(({ folder, name }) => `${folder}/${name}`);
const [HOSTS, GROUPS] = [['host/a', 'host/b', 'host/c', 'host/d'], ['group/g']];

t.test('replacing a backup with one that has lost most of its hosts or groups takes --force', async (t) => {
  const good = await encode(backupOf(documents([...GROUPS, ...HOSTS])));
  const losses = [
    [[], /4 of its 4 hosts and 1 of its 1 group/],
    [[...GROUPS, 'host/a'], /3 of its 4 hosts/],
    [HOSTS, /1 of its 1 group/],
    [[...GROUPS, 'host/w', 'host/x', 'host/y', 'host/z'], /4 of its 4 hosts/],
  ];
  for (const [keys, cause] of losses) {
    const file = join(scratch(t, { fleet: good }), 'fleet');
    const backup = ['backup', file, '--dir', scratch(t, documents(keys, '.yaml'))];
    const refused = await cli(backup);
    t.match(refused, { status: 2, stderr: cause });
    t.match(refused.stderr, '--force');
    t.equal(readFileSync(file, 'utf8'), good);
    t.equal((await cli([...backup, '--force'])).status, 0);
    t.strictSame(keysIn(file), keys);
  }
});

t.test('ordinary deletions, a first backup and an empty file need no flag', async (t) => {
  const home = scratch(t, { fleet: await encode(backupOf(documents(HOSTS))), empty: '' });
  const half = scratch(t, documents(['host/A', 'host/b'], '.yaml'));
  t.equal((await cli(['backup', join(home, 'fleet'), '--dir', half])).status, 0);
  t.strictSame(keysIn(join(home, 'fleet')), ['host/A', 'host/b']);
  for (const file of ['new', 'empty'])
    t.equal((await cli(['backup', join(home, file), '--dir', scratch(t)])).status, 0);
});

t.test('an emptied store replaces neither a snapshot nor a file that cannot be compared', async (t) => {
  const home = scratch(t, { snapshot: SNAPSHOT, cut: (await encode(backupOf(documents(HOSTS)))).slice(0, -20) });
  for (const file of ['snapshot', 'cut']) {
    t.match(await cli(['backup', join(home, file), '--dir', scratch(t)]), { status: 2, stderr: /--force/ }, file);
  }
  const site = scratch(t, documents(HOSTS, '.yaml'));
  t.equal((await cli(['backup', join(home, 'cut'), '--dir', site])).status, 0, 'a real backup replaces a cut one');
});

t.test('restore reads a snapshot, in any encoding and line ending, and refuses a damaged one', async (t) => {
  const lines = SNAPSHOT.toString()
    .trim()
    .split('\n')
    .slice(1, -1)
    .map((line) => JSON.parse(line));
  t.ok(lines.length > 0);
  const windows = Buffer.from(`\ufeff${SNAPSHOT.toString().replaceAll('\n', '\r\n')}`, 'utf16le');
  const file = join(scratch(t), 'snapshot');
  for (const bytes of [SNAPSHOT, windows]) {
    const site = scratch(t);
    writeFileSync(file, bytes);
    t.match(await cli(['restore', file, '--dir', site, '--apply']), {
      status: 0,
      stdout: /^Backup of .*, made \d{4}-/,
    });
    for (const [folder, name, , base64] of lines) {
      t.equal(readFileSync(join(site, folder, `${name}.yaml`), 'base64'), base64);
    }
  }
  writeFileSync(file, SNAPSHOT.subarray(0, -10));
  t.match(await cli(['restore', file, '--dir', scratch(t), '--apply']), { status: 2, stderr: /snapshot.*cut short/ });
});
