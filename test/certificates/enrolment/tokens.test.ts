import fc from 'fast-check';
import t from 'tap';
import { Autosigner } from '../../../src/certificates/enrolment/autosigner.js';
import { Enrolments } from '../../../src/certificates/enrolment/enrolments.js';
import { readRecord, renderRecord } from '../../../src/certificates/enrolment/record.js';
import { formatTime, hashToken, makeToken } from '../../../src/certificates/enrolment/token.js';
import { readTokenRequest } from '../../../src/certificates/enrolment/token-request.js';
import { DirStore } from '../../../src/store/dir/dir-store.js';
import { scratch } from '../../support/scratch.js';

const DAY = 86_400_000;
const ONE_DAY = { ttlMs: DAY, extensions: new Map() };

function setUp(t) {
  const clock = { now: Date.parse('2031-01-02T12:00:00Z') };
  const store = new DirStore(scratch(t));
  const now = () => clock.now;
  const enrolments = new Enrolments(store, now);
  const autosigner = new Autosigner(enrolments, async () => undefined, now);
  const request = { commonName: 'web1', signatureValid: true, extensionOids: [], extensions: new Map() };
  return {
    clock,
    store,
    enrolments,
    admit: (challengePassword, more) => autosigner.admit('web1', { ...request, challengePassword, ...more }),
    record: async () => (await store.get('enrolment', 'web1')).bytes,
  };
}

t.test('a token works until the second of its expiry', async (t) => {
  const { clock, enrolments, admit } = setUp(t);
  const { token } = await enrolments.issue('web1', ONE_DAY);
  clock.now += DAY;
  await t.rejects(admit(token), /expired at 2031-01-03T12:00:00Z/);
  t.hasStrict(await enrolments.show('web1'), { state: 'expired' });
  clock.now -= 1;
  await t.resolves(admit(token));
});

t.test('a request with a bad signature or no single name is refused', async (t) => {
  const { enrolments, admit } = setUp(t);
  const { token } = await enrolments.issue('web1', ONE_DAY);
  await t.rejects(admit(token, { signatureValid: false }), /not signed by its own key/);
  await t.rejects(admit(token, { commonName: undefined }), /no single name/);
});

t.test('writing the record again revives no used, withdrawn or replaced token', async (t) => {
  const { store, enrolments, admit, record } = setUp(t);
  const endings = [
    [(token) => admit(token), /already used/],
    [() => enrolments.withdraw('web1'), /already withdrawn/],
    [() => enrolments.issue('web1', ONE_DAY), /already withdrawn/],
  ];
  for (const [end, reason] of endings) {
    const { token } = await enrolments.issue('web1', ONE_DAY);
    const bytes = await record();
    await end(token);
    await store.delete('enrolment', 'web1');
    await store.put('enrolment', 'web1', bytes);
    await t.rejects(admit(token), reason);
  }
});

t.test(
  'a marker is swept a week after its token expires, and a later expiry in the record does not help',
  async (t) => {
    const { clock, store, enrolments, admit, record } = setUp(t);
    const { token } = await enrolments.issue('web1', ONE_DAY);
    await admit(token);
    await store.put('spent', '0-not-ours', Buffer.from(''));
    t.equal(await enrolments.spent.sweep(clock.now + 8 * DAY - 1000, 10), 0);
    clock.now += 9 * DAY;
    t.equal(await enrolments.spent.sweep(clock.now, 10), 1);
    t.strictSame(await store.names('spent'), ['0-not-ours']);
    await t.rejects(admit(token), /expired/);

    const expires = formatTime(clock.now + DAY);
    await store.put('enrolment', 'web1', renderRecord({ ...readRecord(await record()), expires }));
    await t.rejects(admit(token), /does not carry its record's expiry/);
  },
);

t.test('no order of uses, withdrawals, rewrites and sweeps gets one token accepted twice', async (t) => {
  const actions = ['issue', 'use', 'use', 'use', 'withdraw', 'restore', 'extend', 'sweep', 'wait'];
  const steps = fc.array(fc.tuple(fc.constantFrom(...actions), fc.nat(2)), { minLength: 10, maxLength: 25 });
  let accepted = 0;
  const property = fc.asyncProperty(steps, async (chosen) => {
    const { clock, store, enrolments, admit, record } = setUp(t);
    const issued = [];
    const write = (one) => store.put('enrolment', 'web1', renderRecord(one));
    const act = {
      issue: async () =>
        issued.unshift({ ...(await enrolments.issue('web1', ONE_DAY)), bytes: await record(), uses: 0 }),
      use: (one) =>
        admit(one.token).then(
          () => one.uses++ + accepted++,
          () => {},
        ),
      withdraw: () => enrolments.withdraw('web1'),
      restore: (one) => write(readRecord(one.bytes)),
      extend: (one) => write({ ...readRecord(one.bytes), expires: formatTime(clock.now + DAY) }),
      sweep: () => enrolments.spent.sweep(clock.now, 100),
      wait() {
        clock.now += 9 * DAY;
      },
    };
    await act.issue();
    for (const [action, which] of chosen) await act[action](issued[which % issued.length]);
    return issued.every(({ uses }) => uses <= 1);
  });
  await fc.assert(property, { seed: 6, numRuns: 30 });
  t.ok(accepted > 10, 'and some were accepted');
});

t.test('a record reads the same in any encoding, and as YAML', async (t) => {
  const expires = '2031-01-02T12:00:00Z';
  const record = {
    sha256: hashToken(makeToken(expires)),
    expires,
    extensions: new Map([['pp_role', 'café']]),
    anyValue: [],
  };
  const yaml = `version: 1\r\nsha256: ${record.sha256.toUpperCase()}\r\nexpires: ${expires}\r\nextensions:\r\n  1.3.6.1.4.1.34380.1.1.13: café\r\n`;
  for (const bytes of [renderRecord(record), Buffer.from(yaml), Buffer.from(`\ufeff${yaml}`, 'utf16le')]) {
    t.strictSame(readRecord(bytes), record);
  }
});

t.test('a damaged record signs nothing, says why, and can be replaced', async (t) => {
  const { store, enrolments, admit, record } = setUp(t);
  const cases = [
    [{ version: 3 }, /version is not 1/],
    [{ any_value: ['pp_uuid'] }, /needs version 2/],
    [{ version: 2, any_value: ['pp_cli_auth'] }, /authorisation extension/],
    [{ sha256: 'abc' }, /64 hexadecimal/],
    [{ expires: '2031-02-30T00:00:00Z' }, /not a time/],
    [{ expires: undefined }, /not a time/],
    [{ extensions: { pp_cli_auth: 'true' } }, /authorisation extension/],
    [{ uses: 2 }, /unknown key "uses"/],
  ];
  for (const [damage, reason] of cases) {
    const { token } = await enrolments.issue('web1', ONE_DAY);
    await store.put('enrolment', 'web1', Buffer.from(JSON.stringify({ ...JSON.parse(await record()), ...damage })));
    await t.rejects(admit(token), reason);
    t.match(await enrolments.show('web1'), { state: 'invalid', problem: reason });
  }
  t.equal(await enrolments.withdraw('web1'), 'removed');
});

t.test('a request for a token has defaults, and its mistakes are named', async (t) => {
  const read = (text) => readTokenRequest(Buffer.from(text));
  t.strictSame(read(''), ONE_DAY);
  t.strictSame(read('ttl: 90\nextensions: {PP_Role: web}'), {
    ttlMs: 90_000,
    extensions: new Map([['pp_role', 'web']]),
  });
  const cases = {
    '{"ttl": "0s"}': /out of range/,
    '{"ttl": "366d"}': /out of range/,
    '{"ttl": ["1h"]}': /out of range/,
    '{"ttl": "soon"}': /not a duration/,
    '{"tll": "1h"}': /unknown key "tll"/,
    '{"ttl"': /not a JSON or YAML map/,
    '{"extensions": ["pp_role"]}': /not a map/,
    '{"extensions": {"pp_rol": "web"}}': /not a trusted extension/,
    '{"extensions": {"2.5.29.17": "x"}}': /not a trusted extension/,
    '{"extensions": {"1.3.6.1.4.1.34380.1.3.7": "x"}}': /authorisation extension/,
    '{"any_value": "pp_uuid"}': /not a list of names/,
    '{"any_value": ["pp_uid"]}': /not a trusted extension/,
    '{"any_value": ["pp_auth_role"]}': /authorisation extension/,
    '{"any_value": ["PP_ROLE"], "extensions": {"pp_role": "a"}}': /in both/,
    '{"extensions": {"pp_zone": 1}}': /put it in quotes/,
    '{"extensions": {"pp_role": "a", "1.3.6.1.4.1.34380.1.1.13": "b"}}': /given twice/,
  };
  for (const [text, message] of Object.entries(cases)) t.throws(() => read(text), { kind: 'usage', message }, text);
});
