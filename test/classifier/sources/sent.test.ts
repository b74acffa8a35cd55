import t from 'tap';
import { LastSent } from '../../../src/classifier/sources/last-sent.js';
import { readSent, recallOf } from '../../../src/classifier/sources/sent.js';
import { judge } from '../../../src/documents/groups/rule.js';
import { setOf } from '../../documents/groups/site.js';

/** A rule's verdict in the lookup itself, and then by what was kept of it. */
function verdicts(match, trusted) {
  const set = setOf({ group: { match } });
  const lastSent = new LastSent(() => set);
  const sent = readSent('web1', Buffer.from(JSON.stringify({ trusted: { certname: 'web1', ...trusted } })));
  return [recallOf('web1', sent, lastSent).certificate(), lastSent.recall('web1', 'certificate')].map((certificate) =>
    judge(set.rules.items[0].rule, { name: 'web1', certificate }),
  );
}

t.test('an extension that is sent under its OID is found, though Puppet has a short name for it', async (t) => {
  const [cliAuth, role] = ['1.3.6.1.4.1.34380.1.3.39', '1.3.6.1.4.1.34380.1.1.13'];
  const extensions = { [cliAuth]: 'x', [role]: 'x', site_role: 'x' };
  for (const name of [cliAuth, 'pp_cli_auth', role, 'pp_role', 'site_role'])
    t.strictSame(verdicts(['=', ['trusted', 'extensions', name], 'x'], { extensions }), [true, true], name);
});

t.test('external data may be whatever JSON the command printed, as it may in Puppet', async (t) => {
  const first = ['=', ['trusted', 'external', 0], 'x'];
  t.strictSame(verdicts(first, { external: ['x'] }), [true, true]);
  for (const external of [[], 'x', 1, true]) t.strictSame(verdicts(first, { external }), [false, false]);
});
