import { mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { DirStore } from '../../src/store/dir/dir-store.js';
import { scratch } from '../support/scratch.js';
import { storeContract } from './contract.js';

t.test('the directory store keeps the contract', async (t) => {
  const root = scratch(t);
  await storeContract(t, () => new DirStore(root));
});

t.test('other endings are read, .yaml wins, and a delete removes the twin too', async (t) => {
  const root = scratch(t, { 'host/a.yml': '1', 'host/b.YAML': '2', 'host/c.yml': 'old', 'host/c.yaml': 'new' });
  writeFileSync(join(root, 'host/.a.yaml.swp'), '');
  const store = new DirStore(root);
  t.same(
    (await store.list('host', '')).map(({ name, bytes }) => `${name}=${bytes}`),
    ['a=1', 'b=2', 'c=new'],
  );
  t.equal(String((await store.get('host', 'b')).bytes), '2');
  await store.put('host', 'a', Buffer.from('3'));
  await store.delete('host', 'c');
  t.same(readdirSync(join(root, 'host')), ['.a.yaml.swp', 'a.yml', 'b.YAML']);
});

t.test('a rewrite keeps the mode, and a new file is closed to others', async (t) => {
  const root = scratch(t);
  const store = new DirStore(root);
  await store.put('host', 'new', Buffer.from('1'));
  writeFileSync(join(root, 'host/old.yaml'), '1', { mode: 0o600 });
  await store.put('host', 'old', Buffer.from('2'));
  t.same(
    ['new', 'old'].map((name) => statSync(store.locate('host', name)).mode & 0o777),
    [0o640, 0o600],
  );
});

t.test('a store that has vanished is a failure, never an absent host', async (t) => {
  const root = join(scratch(t, { 'site/host/a.yaml': '1' }), 'site');
  const store = new DirStore(root);
  rmSync(root, { recursive: true });
  await t.rejects(store.get('host', 'a'), { kind: 'unavailable' });
  await t.rejects(store.names('host'), { kind: 'unavailable' });
  await t.rejects(store.put('host', 'a', Buffer.from('1')), { kind: 'unavailable' });
});

t.test('something that is no file is named when it is read', async (t) => {
  const root = scratch(t);
  mkdirSync(join(root, 'host/a.yaml'), { recursive: true });
  await t.rejects(new DirStore(root).get('host', 'a'), /a\.yaml is not a file/);
});
