import { setImmediate } from 'node:timers/promises';
import t from 'tap';
import { actionsFor } from '../../../src/fleet/problems/actions.js';
import { CaListing } from '../../../src/fleet/problems/ca-listing.js';
import { addCertificateProblems } from '../../../src/fleet/problems/certificate-problems.js';
import { ProblemList } from '../../../src/fleet/problems/problem-list.js';
import { mustRun } from '../../support/processes.js';

const HOUR_MS = 3_600_000;

t.test('expiry is judged by the clock, and a request is not offered for signing over a certificate', async (t) => {
  const status = (certname, state, hours, fingerprint = 'AA') => {
    const notAfter = hours === undefined ? undefined : new Date(hours * HOUR_MS).toISOString().replace('.000', '');
    return { certname, state, notAfter, fingerprint, altNames: [] };
  };
  const statuses = [
    status('ended', 'signed', 0),
    status('ending', 'signed', 24),
    status('lasting', 'signed', 25),
    status('own', 'signed', 1),
    status('rebuilt', 'requested', undefined, 'BB'),
    status('rebuilt', 'signed', 99),
    status('retired', 'revoked', -1),
  ];
  const isOwn = (name) => name === 'own';
  const policy = { expiryMs: 24 * HOUR_MS, needsNoHost: isOwn, isReserved: isOwn };
  const hosts = ['ended', 'ending', 'lasting', 'rebuilt'].map((certname) => ({ certname }));
  const list = new ProblemList();
  await addCertificateProblems(list, policy, hosts, statuses, 0);
  t.strictSame(
    (await list.page({})).problems.map(({ kind, name, actions }) => [kind, name, ...actions.map((one) => one.command)]),
    [
      ['expired', 'ended', 'puppet-enc cert revoke ended --fingerprint AA'],
      ['expiring', 'ending', 'puppet-enc cert revoke ending --fingerprint AA'],
      ['expiring', 'own'],
      ['request', 'rebuilt', 'puppet-enc cert revoke rebuilt'],
    ],
  );
});

t.test('no removal is advised for a protected certificate, or for one whose host differs in capitals', async (t) => {
  const status = (certname, state, more) => ({ certname, state, fingerprint: 'AA', altNames: [], ...more });
  const ended = { notAfter: '1969-01-01T00:00:00Z' };
  const statuses = [
    status('OldBox', 'signed'),
    status('Vault', 'signed', ended),
    status('own', 'revoked'),
    status('puppet', 'signed', { ...ended, isAdministrator: true }),
  ];
  const isReserved = (name) => name === 'own' || name === 'vault';
  const list = new ProblemList();
  const hosts = [{ certname: 'oldbox' }, { certname: 'own' }];
  await addCertificateProblems(list, { expiryMs: 0, needsNoHost: isReserved, isReserved }, hosts, statuses, 0);
  t.strictSame(
    (await list.page({})).problems.map(({ kind, name, actions }) => [kind, name, ...actions.map((one) => one.command)]),
    [
      ['expired', 'Vault'],
      ['expired', 'puppet'],
      ['no-host', 'puppet', 'puppet-enc host set puppet host.yaml'],
      ['no-certificate', 'own'],
    ],
  );
});

t.test('a command hands a shell the name as one word, or is not offered', async (t) => {
  for (const name of ['web1.example.com', 'a=~', 'a:~b,c@d+e']) {
    const [{ command }] = actionsFor(name, ['explain']);
    t.equal(await mustRun('sh', ['-c', `printf '%s|' ${command}`]), `puppet-enc|explain|${name}|`);
  }
  for (const name of ['--all', 'a b', "a'b", '$(id)', 'a\nb', '']) {
    t.strictSame(actionsFor(name, ['sign', 'revoke', 'setGroup']), [], JSON.stringify(name));
  }
  t.strictSame(actionsFor('a,b', ['sign']), []);
});

t.test('viewers share one slow listing, and a removal during it brings another', async (t) => {
  const asked = [];
  const ca = { statuses: () => new Promise((resolve, reject) => asked.push({ resolve, reject })) };
  const listing = new CaListing(ca, { keepMs: HOUR_MS, retryMs: HOUR_MS, waitMs: 1 });
  const views = await Promise.all([listing.current(), listing.current()]);
  t.strictSame(
    [...views, await listing.current()].map((view) => view.ca.state),
    ['loading', 'loading', 'loading'],
  );
  t.equal(asked.length, 1);

  listing.noteChange();
  asked[0].resolve(['old']);
  await setImmediate();
  t.strictSame((await listing.current()).statuses, ['old']);
  asked[1].reject(new Error('down'));
  await setImmediate();
  t.strictSame(await listing.current(), { ca: { state: 'failing', reason: 'down' } });
  t.equal(asked.length, 2);
});
