import { scan } from '../../src/store/scan.js';

const bytes = (text) => Buffer.from(text);

/** What both stores must do. `open` gives an empty store; calling it again gives another client of the same one. */
export async function storeContract(t, open) {
  const store = open();

  await t.test('an empty store has no hosts', async (t) => {
    t.equal(await store.get('host', 'web1'), undefined);
    t.same(await store.names('host'), []);
    t.same(await store.list('host', ''), []);
  });

  await t.test('bytes come back unchanged, empty and binary ones too', async (t) => {
    const samples = { empty: bytes(''), binary: Buffer.from([0xff, 0xfe, 0, 13, 10]), 'a+b@c': bytes('x') };
    for (const [name, value] of Object.entries(samples)) {
      t.ok(await store.put('group', name, value));
      t.same((await store.get('group', name)).bytes, value);
    }
    const listed = await store.list('group', '');
    t.same(Object.fromEntries(listed.map((entry) => [entry.name, entry.bytes])), samples);
  });

  await t.test('a write or delete holds only under its condition', async (t) => {
    t.ok(await store.put('host', 'cas', bytes('1'), null));
    t.notOk(await store.put('host', 'cas', bytes('2'), null));
    const { version } = await store.get('host', 'cas');
    for (const wrong of ['0', 'nonsense', '99999']) t.notOk(await store.put('host', 'cas', bytes('2'), wrong));
    t.ok(await store.put('host', 'cas', bytes('2'), version));
    t.notOk(await store.put('host', 'cas', bytes('3'), version));
    t.notOk(await store.delete('host', 'cas', version));
    t.same((await store.get('host', 'cas')).bytes, bytes('2'));
    t.ok(await store.delete('host', 'cas', (await store.get('host', 'cas')).version));
    t.ok(await store.delete('host', 'cas', version), 'an absent key is success');
    t.notOk(await store.put('host', 'cas', bytes('4'), '0'), 'no version stands for absence');
  });

  await t.test('a transaction makes all of its writes, or none', async (t) => {
    const write = (name, text, expected) => ({
      folder: 'source',
      name,
      bytes: text === null ? undefined : bytes(text),
      expected,
    });
    const texts = async () => (await store.list('source', '')).map((entry) => `${entry.name} ${entry.bytes}`);
    const { versions } = await store.transact([write('a', '1', null), write('b', '', null)]);
    t.same(
      versions,
      (await store.list('source', '')).map((entry) => entry.version),
    );
    for (const wrong of [write('b', '2', null), write('b', null, '99999'), write('b', '2', 'nonsense')]) {
      t.same(await store.transact([write('a', '2', versions[0]), wrong]), { versions: [], conflict: 1 });
    }
    t.same(await texts(), ['a 1', 'b ']);
    t.same(await store.transact([write('b', null, versions[1]), write('absent', null, '1')]), {
      versions: [null, null],
    });
    t.same(await texts(), ['a 1']);
    const many = (count, size) => Array.from({ length: count }, (_, at) => write(`n${at}`, 'x'.repeat(size), null));
    await t.rejects(store.transact(many(65, 1)), { kind: 'too-large' });
    await t.rejects(store.transact(many(64, 5400)), { kind: 'too-large' });
    t.equal((await store.transact(many(64, 5394))).versions.length, 64, 'the store takes the largest that is allowed');
    await t.rejects(store.transact([write('../host/x', null, '1')]), { kind: 'usage' });
  });

  await t.test('writers that race lose no update', async (t) => {
    await store.put('host', 'count', bytes('0'));
    const increment = async (client) => {
      for (;;) {
        const seen = await client.get('host', 'count');
        if (await client.put('host', 'count', bytes(String(Number(seen.bytes) + 1)), seen.version)) return;
      }
    };
    await Promise.all(Array.from({ length: 12 }, () => increment(open())));
    t.equal(String((await store.get('host', 'count')).bytes), '12');
  });

  await t.test('names that could leave the folder, and oversized values, are not stored', async (t) => {
    for (const name of ['', '..', '../group/x', 'a/b', '.hidden']) {
      await t.rejects(store.put('host', name, bytes('x')), { kind: 'usage' });
    }
    await t.rejects(store.put('host', 'big', Buffer.alloc(512 * 1024 + 1)), { kind: 'too-large' });
    t.ok(await store.put('host', 'big', Buffer.alloc(512 * 1024)));
  });

  await t.test('every spelling with capitals is found', async (t) => {
    for (const name of ['Db1.example', 'db1.EXAMPLE', 'DB1.example.org']) await store.put('host', name, bytes('x'));
    t.same((await store.spellings('host', 'db1.example')).sort(), ['Db1.example', 'db1.EXAMPLE']);
  });

  await t.test('a stamp and the cursor change with the keys under them', async (t) => {
    await store.put('host', 'app1', bytes('1'));
    await store.put('host', 'app2', bytes('1'));
    const stamp = await store.stamp('host', 'app');
    const cursor = await store.waitForChange('host', undefined, 0);
    t.equal(await store.waitForChange('host', cursor, 50), cursor);
    await store.put('host', 'other', bytes('1'));
    t.not(await store.waitForChange('host', cursor, 5000), cursor);
    t.equal(await store.stamp('host', 'app'), stamp);
    if (store.stampedList)
      t.same(await store.stampedList('host', 'app'), { entries: await store.list('host', 'app'), stamp });
    await store.put('host', 'app1', bytes('22'));
    const changed = await store.stamp('host', 'app');
    t.not(changed, stamp);
    await store.delete('host', 'app2');
    t.not(await store.stamp('host', 'app'), changed);
  });

  await t.test('a scan gives each entry once', async (t) => {
    const scanned = [];
    for await (const entries of scan(store, 'host')) scanned.push(...entries.map((entry) => entry.name));
    t.same(scanned, await store.names('host'));
    t.ok(scanned.includes('app1'));
  });
}
