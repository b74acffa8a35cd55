import { writeFileSync } from 'node:fs';
import t from 'tap';
import { accessFile, reload } from '../access/callers.js';
import { makePki } from '../access/pki.js';
import { needs } from '../support/peers.js';
import { scratch } from '../support/scratch.js';
import { startService } from '../support/service.js';
import { check, press, shows, signIn, useBrowser } from './browser.js';
import { accessArgs, SITE } from './site.js';

if (needs(t, 'chromium', 'openssl')) {
  const open = await useBrowser(t);
  const access = accessArgs(t);
  const service = await startService(t, ['--dir', scratch(t, SITE), ...access]);

  t.test('a token signs in to the view asked for, lasts a reload, and is forgotten on signing out', async (t) => {
    const page = await open(t, `${service.url}/#/hosts/web2.example.com`);
    t.notMatch(await shows(page, 'Token'), 'Not signed in');
    await signIn(page, 'wrong');
    await shows(page, 'The token is not known');
    await signIn(page, 'revoker');
    await shows(page, 'may read no host');
    t.equal(await page.evaluate('sessionStorage.length'), 0);
    await signIn(page, ' everything ');
    await shows(page, 'Classification');
    await page.reload();
    await shows(page, 'Classification');
    await press(page, 'Sign out');
    t.notMatch(await shows(page, 'Token'), 'web2');
    t.equal(await page.evaluate('localStorage.length + sessionStorage.length + document.cookie.length'), 0);
    t.notMatch(page.requested.join(' '), /everything|wrong/);
  });

  t.test('a limited caller sees its own hosts and their groups, and nothing else', async (t) => {
    const page = await open(t, service.url);
    await signIn(page, 'web-team');
    const views = { '': 'Hosts by class', hosts: '3 hosts', problems: 'Line 3', groups: 'No rule' };
    for (const [path, text] of Object.entries({ ...views, 'groups/web': 'The stored document is not shown' })) {
      await page.goto(`${service.url}/#/${path}`);
      t.notMatch(await shows(page, text), /pay2|mail|other\.org|legacy|nfs/, `#/${path}`);
    }
    t.notOk(
      service.logs().some(({ who, audit, outcome }) => audit && who === 'web-team' && outcome !== 'read'),
      'the console asked for nothing forbidden',
    );
    await page.goto(`${service.url}/#/hosts/mail.example.com`);
    t.notMatch(await shows(page, 'lacks the read right'), 'postfix');
  });

  t.test('a token that is withdrawn takes the page back to signing in', async (t) => {
    const page = await open(t, service.url);
    await signIn(page, 'everything');
    await shows(page, 'Hosts by class');
    writeFileSync(access[1], accessFile({ name: 'other', rights: { read: '*' } }));
    await reload(service);
    await press(page, 'Refresh');
    await page.getByLabel('Token').waitFor();
    t.notMatch(await shows(page, 'The token is not known'), 'Hosts by class');
  });

  t.test('a client certificate signs in and writes with no token, and a revoked one is told why not', async (t) => {
    const pki = await makePki(t);
    const ops = { name: 'operations', certificate: 'ops.test', rights: { read: '*', write: '*' } };
    const args = ['--dir', scratch(t, SITE), ...accessArgs(t, ops), ...pki.tlsArgs];
    const { url } = await startService(t, args, { tls: pki.trust });
    const issued = await pki.issue('ops.test');
    const clientCertificates = [{ origin: url, certPath: issued.cert, keyPath: issued.key }];
    const page = await open(t, `${url}/#/scratch`, { clientCertificates, ignoreHTTPSErrors: true });
    await check(page, 'web2.example.com', 'groups: [web]');
    await shows(page, 'Nothing would change');
    t.equal(await page.locator('.account').innerText(), 'operations\nRefresh');
    await page.goto(`${url}/#/delete/host/web2.example.com`);
    await press(page, 'Delete host');
    await shows(page, 'Deleted host');
    await pki.revoke(issued);
    await page.reload();
    t.match(await shows(page, 'Not signed in'), /revoked/);
  });
}
