import fc from 'fast-check';
import t from 'tap';
import { DeclaredSet } from '../../../src/certificates/machines/declarations.js';
import { judge } from '../../../src/certificates/machines/judge.js';
import { readSigned, renderSigned } from '../../../src/certificates/machines/signed.js';

const instance = (id, since, token = 't1', userData = 'u1') => ({ id, since, token, userData });
const declared = (id, ...built) => ({ id, instance: built.length > 0 ? instance(...built) : undefined });
const UNASSIGNED = { publicKey: 'K', signedAt: 50, declaration: 'a', token: 't1', userData: 'u1' };
const ASSIGNED = { ...UNASSIGNED, instance: { id: 'i-1', since: 10 } };
const BY_HAND = { ...ASSIGNED, token: undefined, userData: undefined };

t.test('each state of the declarations has its verdict', async (t) => {
  const cases = [
    ['the same machine', ASSIGNED, [declared('a', 'i-1', 90, 't2', 'u2')], 'keep'],
    ['a delete under way', ASSIGNED, [declared('a')], 'keep'],
    ['a rename under way', ASSIGNED, [declared('b')], 'keep'],
    ['a rename', ASSIGNED, [declared('b', 'i-1', 90, 't2')], 'assign'],
    ['a second claim', ASSIGNED, [declared('a', 'i-1', 10), declared('b', 'i-2', 90, 't2')], 'keep'],
    ['a destroy', ASSIGNED, [], 'revoke'],
    ['a destroy beside a second claim', ASSIGNED, [declared('b', 'i-2', 20, 't2')], 'revoke'],
    ['a replacement', ASSIGNED, [declared('a', 'i-2', 90, 't2')], 'revoke'],
    ['a replacement with the spent token', ASSIGNED, [declared('a', 'i-2', 90)], 'revoke'],
    ['a replacement that may have used the token', ASSIGNED, [declared('a', 'i-2', 40)], 'ask'],
    ['a replacement that may have been signed by hand', BY_HAND, [declared('a', 'i-2', 40, 't2')], 'ask'],
    ['an older declaration put back', ASSIGNED, [declared('a', 'i-0', 5, 't0')], 'ask'],
    ['a creation under way', UNASSIGNED, [declared('a')], 'keep'],
    ['a creation', UNASSIGNED, [declared('a', 'i-1', 10)], 'assign'],
    ['a replacement under way', { ...UNASSIGNED, previousInstance: 'i-0' }, [declared('a', 'i-0', 5, 't0')], 'keep'],
    ['a failed creation, destroyed', UNASSIGNED, [], 'revoke'],
    ['a failed creation, rebuilt', UNASSIGNED, [declared('a', 'i-2', 90, 't2')], 'revoke'],
    ['a retry, or an untainted machine', UNASSIGNED, [declared('a', 'i-2', 90)], 'ask'],
    ['the same after an edit of cloud_config', UNASSIGNED, [declared('a', 'i-2', 90, 't2', 'u2')], 'ask'],
    ['a rename before the machine was known', UNASSIGNED, [declared('b', 'i-1', 90, 't2')], 'ask'],
  ];
  for (const [what, signed, declarations, action] of cases) t.equal(judge(signed, declarations).action, action, what);
});

t.test('a certificate is never revoked while any declaration names its machine', async (t) => {
  const built = fc.tuple(fc.constantFrom('i-1', 'i-2'), fc.nat(99), fc.constantFrom('t1', 't2'));
  const declarations = fc.uniqueArray(fc.tuple(fc.constantFrom('a', 'b', 'c'), fc.oneof(built, fc.constant([]))), {
    selector: ([id]) => id,
  });
  const property = fc.property(fc.constantFrom(ASSIGNED, BY_HAND), declarations, (signed, all) => {
    fc.pre(all.some(([, [id]]) => id === 'i-1'));
    const { action } = judge(
      signed,
      all.map(([id, one]) => declared(id, ...one)),
    );
    return action === 'keep' || action === 'assign';
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 14 }));
});

t.test('a record reads back as it was written', async (t) => {
  const [text, time] = [fc.string({ unit: 'grapheme' }), fc.integer({ min: 0, max: 4e12 })];
  const maybe = (kind) => fc.option(kind, { nil: undefined });
  const record = fc.record({
    publicKey: text,
    signedAt: time,
    declaration: text,
    token: maybe(text),
    userData: maybe(text),
    instance: maybe(fc.record({ id: text, since: time })),
    previousInstance: maybe(text),
    held: maybe(text),
  });
  const property = fc.property(record, (one) => JSON.stringify(readSigned(renderSigned(one))) === JSON.stringify(one));
  t.doesNotThrow(() => fc.assert(property, { seed: 14 }));
});

t.test('a key that cannot be read still declares its machine, and says what is wrong', async (t) => {
  for (const [value, fault] of [
    ['', /not JSON/],
    ['null', /version is not 1/],
    ['{"version":2}', /newer puppet-enc/],
    ['{"version":1,"instance_id":7}', /instance_id is not a string/],
    ['{"version":1,"instance_id":"i-1","since":"soon"}', /since is not a time/],
  ]) {
    const set = new DeclaredSet();
    set.add({ name: 'node/web1/a/instance-1', bytes: Buffer.from(value), version: '1' });
    t.match(set.nodes.get('web1').fault, fault);
    t.strictSame(set.nodes.get('web1').declarations, [{ id: 'a' }]);
  }
});
