import t from 'tap';
import { useCa } from '../../certificates/fixture.js';
import { shows, signIn, useBrowser } from '../../console/browser.js';
import { accessArgs } from '../../console/site.js';
import { answerWith } from '../../support/fault-proxy.js';
import { needs } from '../../support/peers.js';
import { cli } from '../../support/processes.js';
import { PUPPET } from '../../support/puppet.js';
import { scratch } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { until } from '../../support/wait.js';

if (needs(t, ...PUPPET, 'chromium')) {
  const ca = await useCa(t);
  await Promise.all(['sound', 'stray', 'enrolled', 'revoked'].map((label) => ca.node(label)));
  await ca.pending('waiting');
  await ca.setState(ca.named('revoked'), 'revoked');
  const hosts = ['sound', 'revoked', 'waiting', 'unborn'].map((label) => [
    `host/${ca.named(label)}.yaml`,
    'classes: [a]',
  ]);
  const files = { ...Object.fromEntries(hosts), 'group/auto.yaml': 'match: "enrolled.*"\nenroll: true\nclasses: [a]' };
  const proxy = await ca.proxy(t);
  const open = await useBrowser(t);
  const serve = async (t, ...more) => {
    const team = { name: 'team', rights: { read: `*.${ca.domain}`, revoke: `*.${ca.domain}` } };
    const args = ['--dir', scratch(t, files), ...accessArgs(t, team), ...ca.caArgs, '--ca-url', proxy.url, ...more];
    const service = await startService(t, args);
    const get = async (path, token = 'team') => (await service.request(path, { token })).json();
    const run = (...words) => cli(words, { env: { ...service.env, PUPPET_ENC_TOKEN: 'team' } });
    return {
      url: service.url,
      get,
      run,
      problems: async (...words) => JSON.parse((await run('problems', '--json', ...words)).stdout),
    };
  };
  const brief = ({ problems }) => problems.map(({ kind, name }) => `${kind} ${name.split('.')[0]}`);

  t.test('certificates near expiry are listed, and the page of a host shows its certificate', async (t) => {
    const { url, problems } = await serve(t, '--expiry-warning', '36500d', '--protect', 'stray.*');
    t.strictSame(brief(await problems('--kind', 'expiring')), [
      'expiring enrolled',
      'expiring sound',
      'expiring stray',
    ]);
    const page = await open(t, `${url}/#/hosts/${ca.named('waiting')}`);
    await signIn(page, 'team');
    t.match(await shows(page, 'SHA-256'), /State\s+requested.*puppetserver ca sign --certname waiting\./s);
    await page.goto(`${url}/#/hosts/${ca.named('sound')}`);
    t.match(await shows(page, 'Expiry'), /State\s+signed.*puppet-enc decommission sound\./s);
    await page.goto(`${url}/#/hosts/${ca.named('stray')}`);
    t.notMatch(await shows(page, 'Protected'), /cert revoke|decommission/);
  });

  t.test('a failing CA is reported, never taken for one with no problems', async (t) => {
    proxy.fault = answerWith(403, 'Forbidden request');
    const { url, get, run } = await serve(t);
    t.match(await run('problems'), {
      status: 3,
      stderr: /^[^\n]*certificates were not checked: .*auth\.conf[^\n]*\n$/,
    });
    const overview = await get('/v1/overview');
    t.strictSame(
      [overview.ca.state, overview.certificates, overview.problems.request],
      ['failing', undefined, undefined],
    );
    const page = await open(t, `${url}/#/problems`);
    await signIn(page, 'team');
    t.match(await shows(page, 'Certificates were not checked'), /auth\.conf/);
    proxy.fault = undefined;
    t.ok(await until('the CA is asked again', async () => (await get('/v1/overview')).ca.state === 'ok'));
  });

  t.test('certificates are set beside hosts from one listing, and the commands shown work', async (t) => {
    const { get, run, problems } = await serve(t);
    proxy.seen.length = 0;
    const page = await problems();
    t.strictSame(brief(page), ['request waiting', 'no-host stray', 'no-certificate revoked', 'no-certificate unborn']);
    t.strictSame((await get('/v1/overview')).certificates, { signed: 3, requested: 1, revoked: 1 });
    t.notOk((await get('/v1/problems?limit=10000', 'everything')).problems.some(({ name }) => name === 'puppet-enc'));
    t.equal(proxy.seen.filter((line) => line.includes('certificate_statuses')).length, 1);

    const removals = page.problems.flatMap(({ actions }) => actions).filter(({ command }) => / revoke /.test(command));
    for (const { command } of removals) t.equal((await run(...command.split(' ').slice(1))).status, 0, command);
    const left = ['no-certificate revoked', 'no-certificate unborn', 'no-certificate waiting'];
    await until('the list is new', async () => brief(await get('/v1/problems')).join() === left.join());
    t.equal(await ca.stateOf(ca.named('stray')), 'absent');
  });
}
