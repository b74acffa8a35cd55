import fc from 'fast-check';
import t from 'tap';
import { Facts } from '../../../src/classifier/sources/facts.js';
import { LastSent } from '../../../src/classifier/sources/last-sent.js';
import { Sources } from '../../../src/classifier/sources/sources.js';
import { Trusted } from '../../../src/classifier/sources/trusted.js';
import { judge } from '../../../src/documents/groups/rule.js';
import { select } from '../../../src/documents/groups/selection.js';
import { found, setOf } from '../../documents/groups/site.js';
import { scratch } from '../../support/scratch.js';

const reading = (...paths) => setOf(paths.map((path, at) => [`g${at}`, { match: ['=', path, 'x'] }]));
const verdicts = (set, node) => set.rules.items.map(({ rule }) => judge(rule, { name: 'web1', ...node }));

t.test('what is kept decides a rule as the whole facts do, or else says that it cannot', async (t) => {
  const step = fc.constantFrom('a', 'b', '0', '__proto__', 'length');
  const path = fc.array(step, { minLength: 1, maxLength: 3 }).map((steps) => ['fact', ...steps]);
  const { facts } = fc.letrec((tie) => ({
    facts: fc.dictionary(step, tie('value')),
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom('x', 'y', 1, true, null),
      tie('facts'),
      fc.array(tie('value'), { maxLength: 2 }),
    ),
  }));
  const counts = { true: 0, false: 0, facts: 0 };
  const check = (steps) => {
    let set = setOf({});
    const sent = new LastSent(() => set);
    let [last, readThen] = [undefined, []];
    for (const [paths, data] of steps) {
      set = reading(...paths);
      if (data) {
        [last, readThen] = [JSON.parse(JSON.stringify(data)), paths.map(String)];
        sent.remember('web1', { facts: last });
      }
      if (!last) continue;
      const whole = verdicts(set, { facts: found(last) });
      for (const [at, verdict] of verdicts(set, { facts: sent.recall('web1', 'facts') }).entries()) {
        counts[verdict]++;
        if (verdict !== whole[at] && (verdict !== 'facts' || (data && readThen.includes(String(paths[at])))))
          return false;
      }
    }
    return true;
  };
  const steps = fc.array(fc.tuple(fc.array(path, { maxLength: 5 }), fc.option(facts)), { maxLength: 5 });
  fc.assert(fc.property(steps, check), { seed: 1, numRuns: 300 });
  t.ok(
    Object.values(counts).every((count) => count > 10),
    'each verdict came up',
    counts,
  );
});

t.test('only what rules read is kept, and a dry run adds to that', async (t) => {
  const set = reading(['fact', 'os', 'family'], ['trusted', 'external', 'owner']);
  const sent = new LastSent(() => set);
  const facts = { os: { family: 'x', name: 'n' }, role: 'x', password: 'secret' };
  const certificate = {
    authenticated: 'remote',
    extensions: { pp_role: 'web' },
    external: { owner: 'x', key: 'secret' },
  };
  const { facts: version } = sent.remember('web1', { facts, certificate });
  t.strictSame(sent.recall('web1', 'facts').data, { os: { family: 'x' } });
  t.strictSame(sent.recall('web1', 'certificate').data, { ...certificate, external: { owner: 'x' } });
  t.equal(sent.remember('web1', { facts: { ...facts, uptime: 1 } }).facts, version, 'other facts change nothing');

  const tried = reading(['fact', 'role'], ['trusted', 'extensions', 'pp_zone']);
  const known = () =>
    verdicts(tried, { facts: sent.recall('web1', 'facts'), certificate: sent.recall('web1', 'certificate') });
  sent.want(tried);
  t.strictSame(known(), ['facts', false]);
  sent.remember('web1', { facts });
  t.strictSame(known(), [true, false]);
});

t.test('the nodes that have been silent for longest go first, and a huge one pushes out none', async (t) => {
  const set = reading(['fact', 'a']);
  const sent = new LastSent(() => set, 200_000);
  for (let at = 0; at < 1000; at++)
    for (const name of [`n${at}`, 'busy']) sent.remember(name, { facts: { a: 'x'.repeat(100) } });
  t.ok(sent.bytes <= 200_000);
  t.strictSame(
    ['n0', 'n999', 'busy'].map((name) => sent.recall(name, 'facts') !== undefined),
    [false, true, true],
  );
  const before = sent.names().length;
  sent.remember('busy', { facts: { a: 'x'.repeat(100_000) } });
  t.strictSame([sent.recall('busy', 'facts'), sent.names().length], [undefined, before - 1]);
});

t.test('a saved file fills in for facts that were not kept, and a removed certificate is forgotten', async (t) => {
  let set = reading(['fact', 'a']);
  const directory = scratch(t, { 'web1.json': JSON.stringify({ values: { a: 'saved', b: 'saved' } }) });
  const sources = new Sources(new Facts(directory), new Trusted(undefined), new LastSent(() => set));
  const send = () => sources.sent.remember('web1', { facts: { a: 'sent', b: 'sent' } });
  const known = () => sources.known('web1').facts().data.a;
  send();
  t.strictSame([known(), sources.saved('web1').facts().data.a], ['sent', 'saved']);
  set = reading(['fact', 'a'], ['fact', 'b']);
  t.equal(known(), 'saved');
  send();
  t.equal(known(), 'sent');
  sources.forget('web1');
  t.equal(known(), 'saved');
});

t.test("the CA's certificate leaves undecided what only puppetserver knows", async (t) => {
  const set = reading(['trusted', 'extensions', 'site_tier'], ['trusted', 'external', 'owner']);
  const undecidedWith = async (...extensions) => {
    const certificate = await new Trusted({ certificate: async () => ({ extensions }) }).fetch('web1');
    return select(set, { name: 'web1', certificate }, []).undecided.map(({ group }) => group.name);
  };
  t.strictSame(await undecidedWith(['pp_role', 'x']), ['g1'], 'with no OID that a site could have named');
  t.strictSame(await undecidedWith(['1.3.6.1.4.1.34380.1.2.1', 'x']), ['g0', 'g1']);
});
