import { listOf } from '../support/patterns.js';

const JSON_ONLY = { headers: { accept: 'application/json' } };
const when = (name, tag) => ({ headers: { [name]: tag } });

/** What the write API does on either store. `one` and `other` are two services on the same store. */
export async function writeContract(t, one, other) {
  await t.test('a document is stored as written, whatever curl labels it, and the next lookup has it', async (t) => {
    const text = Buffer.from('\ufeff# why: 100% & more\r\nclasses:\r\n  base: {n: 1.0}\r\n', 'utf16le');
    const created = await one.put('hosts/Kept.test', text, when('content-type', 'application/x-www-form-urlencoded'));
    t.match(
      [created.status, created.json()],
      [201, { name: 'kept.test', outcome: 'created', etag: created.headers.etag }],
    );
    const stored = await other.get('hosts/kept.test');
    t.strictSame([stored.bytes, stored.headers.etag], [text, created.headers.etag]);
    t.match((await other.get('hosts/kept.test', JSON_ONLY)).json(), { text: /^# why/, errors: listOf() });
    t.equal((await other.get('hosts/kept.test', when('if-none-match', stored.headers.etag))).status, 304);
    t.match((await other.get('enc/kept.test')).text, '"n": 1.0');
    t.equal((await other.put('hosts/kept.test', text)).json().outcome, 'unchanged');
    const replaced = await one.put('hosts/kept.test', '{"classes":["json"]}', when('content-type', 'application/json'));
    t.match([replaced.status, replaced.json()], [200, { outcome: 'replaced' }]);
    t.equal((await other.delete('hosts/kept.test')).status, 200);
    t.strictSame([(await one.get('enc/kept.test')).status, (await one.delete('hosts/kept.test')).status], [404, 404]);
  });

  await t.test('a failed condition is 412, and changes nothing', async (t) => {
    t.equal((await one.put('hosts/cas', 'classes: [a]', when('if-match', '*'))).status, 412);
    const old = (await one.put('hosts/cas', 'classes: [a]', when('if-none-match', '*'))).headers.etag;
    t.equal((await other.put('hosts/cas', 'classes: [x]', when('if-none-match', '*'))).status, 412);
    const { etag } = (await other.put('hosts/cas', 'classes: [b]', when('if-match', `"0", ${old}`))).headers;
    t.equal((await one.put('hosts/cas', 'classes: [x]', when('if-match', old))).status, 412);
    t.equal((await one.put('hosts/cas', 'classes: [x]', when('if-match', ''))).status, 400);
    t.equal((await one.delete('hosts/cas', when('if-match', old))).status, 412);
    t.equal((await one.get('hosts/cas')).text, 'classes: [b]');
    t.equal((await one.delete('hosts/cas', when('if-match', etag))).status, 200);
  });

  await t.test('invalid documents, missing groups, cycles and deleting a group in use are refused', async (t) => {
    await one.put('groups/base', 'classes: [base]');
    await one.put('groups/web', 'parent: base');
    t.equal((await other.put('hosts/member', 'groups: [web]')).status, 201);
    const refusals = [
      [await one.put('hosts/member', 'environment: a\nclases: [a]'), 422, /line 2.*"classes"/],
      [await one.put('hosts/member', undefined), 422, /empty/],
      [await one.put('hosts/member', 'groups: [wbe]'), 422, /"wbe" does not exist; write "web"/],
      [await one.put('hosts/member?strict=true', 'parameters: {mode: 0644}'), 422, /line 1/],
      [await one.put('hosts/member?dryrun=true', 'classes: []'), 400, /dryrun/],
      [await one.put('groups/new', 'parent: bsae'), 422, /write "base"/],
      [await one.put('groups/base', 'parent: web'), 422, /cycle, base -> web -> base/],
      [await one.put('groups/base', 'parent: base'), 422, /cycle/],
      [await one.put('groups/base', 'match: ["~", name, "("]'), 422, /regular expression/],
      [await one.put('groups/a%2Fb', 'classes: []'), 400, /not a group name/],
      [await one.delete('groups/base'), 409, /parent of 1 group \(web\)/],
      [await one.delete('groups/web'), 409, /listed by 1 host \(member\)/],
    ];
    for (const [reply, status, detail] of refusals) t.match(reply.json(), { status, detail });
    t.equal((await one.get('enc/member')).text, '"classes":\n  "base": {}\n"parameters": {}\n');
    for (const path of ['hosts/member', 'groups/web', 'groups/base']) t.equal((await one.delete(path)).status, 200);
  });

  await t.test('concurrent writers on two services lose no update', async (t) => {
    for (const path of ['hosts/counter', 'groups/counter']) {
      await one.put(path, 'parameters: {n: 0}');
      const count = async (service) => {
        for (let done = 0; done < 4; ) {
          const { text, headers } = await service.get(path);
          const next = text.replace(/\d+/, (n) => Number(n) + 1);
          const { status } = await service.put(path, next, when('if-match', headers.etag));
          if (status === 200) done++;
          else if (status !== 412) throw new Error(`a write gave ${status}`);
        }
      };
      await Promise.all([one, other, one, other].map(count));
      t.equal((await one.get(path)).text, 'parameters: {n: 16}');
    }
    const racers = [one, other, one, other].map((service, at) =>
      service.put('hosts/first', `classes: [c${at}]`, when('if-none-match', '*')),
    );
    t.strictSame((await Promise.all(racers)).map(({ status }) => status).sort(), [201, 412, 412, 412]);
  });

  await t.test('racing writes leave no cycle, and no host in a deleted group', async (t) => {
    for (let round = 0; round < 6; round++) {
      const [a, b, c] = ['a', 'b', 'c'].map((name) => `${name}${round}`);
      for (const name of [a, b, c]) await one.put(`groups/${name}`, 'classes: []');
      const loop = await Promise.all([
        one.put(`groups/${a}`, `parent: ${b}`),
        other.put(`groups/${b}`, `parent: ${a}`),
      ]);
      const dangle = await Promise.all([one.delete(`groups/${c}`), other.put(`hosts/in-${c}`, `groups: [${c}]`)]);
      for (const race of [loop, dangle]) t.ok(race.some(({ status }) => status === 409 || status === 422));
    }
    t.strictSame((await one.get('groups?problem=any')).json().groups, []);
    t.strictSame((await one.get('hosts?problem=any')).json().hosts, []);
  });
}
