import t from 'tap';
import { needs } from '../support/peers.js';
import { scratch } from '../support/scratch.js';
import { startService } from '../support/service.js';
import { check, PHONE, press, shows, useBrowser } from './browser.js';
import { MARKUP, SECRETS, SITE } from './site.js';

if (needs(t, 'chromium')) {
  const many = Array.from({ length: 60 }, (_, at) => [`host/node${100 + at}.example.com.yaml`, 'classes: [app]']);
  const long = { [`host/${'long'.repeat(40)}.example.com.yaml`]: `parameters: {${'key'.repeat(40)}: 1}` };
  const service = await startService(t, ['--dir', scratch(t, { ...SITE, ...Object.fromEntries(many), ...long })]);
  const open = await useBrowser(t);
  const at = (path) => `${service.url}/#/${path}`;
  const VIEWS = {
    '': 'Hosts by class',
    problems: 'password:',
    hosts: '1–50 of 71 hosts',
    'hosts/web1.example.com': 'Stored document',
    'hosts/web2.example.com': 'lookup_options.db::password',
    'hosts/files.example.com': 'Warnings',
    'hosts/pay1.example.com': 'Not served until',
    'hosts/mail.example.com': 'Puppet gets no answer',
    'hosts/nobody.test': 'Not a known node',
    'hosts/%': 'is not a certname',
    groups: 'No rule',
    'groups/web': 'Inherits from',
    'groups/none': 'No such group',
    changes: '--state-dir',
    'edit/host/web1.example.com': 'You may not change this host',
    scratch: 'Paste a document',
    nowhere: 'No such page',
  };

  t.test('every view has a URL, fits a phone, and holds no parameter value', async (t) => {
    const page = await open(t, service.url, PHONE);
    for (const [path, text] of Object.entries(VIEWS)) {
      await page.goto(at(path));
      await shows(page, text);
      t.notMatch(await page.content(), SECRETS, `#/${path} hides values`);
      t.equal(await page.evaluate('document.documentElement.scrollWidth'), PHONE.viewport.width, `#/${path} fits`);
    }
  });

  t.test('the colours follow the system', async (t) => {
    const page = await open(t, service.url);
    const redOf = async (colorScheme) => {
      await page.emulateMedia({ colorScheme });
      return Number(/\d+/.exec(await page.evaluate('getComputedStyle(document.body).backgroundColor')));
    };
    t.ok((await redOf('light')) > 200 && (await redOf('dark')) < 50);
  });

  t.test('a bar of the overview leads to its hosts, whose filters and pages live in the URL', async (t) => {
    const page = await open(t, service.url);
    t.match(await shows(page, 'Hosts by class'), /Hosts with no answer\s+6.*Puppet CA\s+not configured/s);
    await page.getByRole('link', { name: 'app 60' }).click();
    await page.getByRole('link', { name: 'Next' }).click();
    t.match(await shows(page, '51–60 of 60 hosts'), /node159/);
    await page.getByLabel('Name').fill('node1?7*');
    await shows(page, '6 hosts');
    await page.reload();
    t.notMatch(await shows(page, '6 hosts'), /node108/);
    t.equal(await page.getByLabel('Class').inputValue(), 'app');
    await page.getByLabel('Environment').selectOption({ label: 'staging' });
    await page.getByRole('link', { name: 'Clear the filters' }).click();
    await shows(page, '1–50 of 71 hosts');
    t.equal(await page.getByLabel('Name').inputValue(), '');
  });

  t.test("a host's values are exact, sourced and inert, and are hidden again in the next view", async (t) => {
    const page = await open(t, at('hosts/web1.example.com'));
    await page.getByRole('button', { name: 'Reveal classes.ntp.key' }).click();
    t.strictSame((await shows(page, 'hunter-base')).match(/hunter[\w-]*/g), ['hunter-base']);
    await press(page, 'Reveal values');
    const text = await shows(page, '# was hunter-old');
    t.match(text, /token\s+"hunter-own"\s+this host, line.6\s+overrides\s+"hunter-web"\s+group web, line.4\s+the host/);
    t.match(text, '{"2":12345678901234567890,"1":1.0}');
    t.equal(text.split(MARKUP).length - 1, 5, 'as a key and a value in two places, and as a description');
    t.equal(await page.locator('main img, main script').count(), 0);
    t.equal(await page.title(), 'web1.example.com · puppet-enc');
    await t.rejects(page.evaluate('document.body.innerHTML = "<b>"'), /TrustedHTML/);
    page.faults.length = 0;

    await page.getByRole('link', { name: /group web, line.4/ }).click();
    t.equal(await page.locator('.line.notice').innerText(), '    token: ••••••');
    t.match(await shows(page, '2 hosts'), /Inherits from\s+base.*web1\.example\.com.*web2\.example\.com/s);
  });

  t.test('problems mark the faulty line, and say that certificates were not checked', async (t) => {
    const page = await open(t, at('problems'));
    t.match(await shows(page, 'password:'), /Certificates were not checked\s+No Puppet CA is configured/);
    const faulty = page.locator('article', { hasText: 'mail.example.com' }).locator('.line.error');
    t.strictSame([await faulty.getAttribute('data-line'), await faulty.innerText()], ['4', '    password: ••••••']);
    await press(page, 'Reveal values');
    t.match(await shows(page, 'Puppet reads 0644'), 'password: hunter: two');
    await page.getByRole('link', { name: 'Pending requests' }).click();
    await page.locator('article').first().waitFor({ state: 'detached' });
    t.notMatch(await shows(page, 'Certificates were not checked'), 'None of this kind');
  });

  t.test('a node with no host key and a host whose facts are unknown are marked so', async (t) => {
    const files = {
      'group/pool.yaml': 'match: ["=", [fact, role], pool]\nenroll: true',
      'host/web1.yaml': 'classes: []',
    };
    const other = await startService(t, ['--dir', scratch(t, files)]);
    await other.request('/v1/enc/pool1', { method: 'POST', body: '{"facts": {"role": "pool"}}' });
    const page = await open(t, other.url);
    await page.goto(`${other.url}/#/hosts`);
    await shows(page, '2 hosts');
    t.match(await page.locator('tbody th').allInnerTexts(), [/pool1\s+no host key/, /web1\s+facts unknown/]);
    await page.goto(`${other.url}/#/hosts/web1`);
    await shows(page, 'unknown until its next run');
  });

  t.test('a command can be copied', async (t) => {
    const page = await open(t, at('groups/web'), { permissions: ['clipboard-read', 'clipboard-write'] });
    await page.getByRole('button', { name: /^Copy.*Delete the group/ }).click();
    await shows(page, 'Copied');
    t.equal(await page.evaluate('navigator.clipboard.readText()'), 'puppet-enc group delete web');
  });

  t.test('groups nest under their parents', async (t) => {
    const page = await open(t, at('groups?name=WE'));
    t.match(await shows(page, 'No rule'), /base\s+67 hosts\s+name like "\*\.example\.com"\s+web\s+2 hosts\s+No rule$/);
    t.equal(await page.locator('.tree .tree .names').innerText(), 'web');
  });

  t.test('the scratch pad shows errors, the answer and the difference, and saves nothing', async (t) => {
    const page = await open(t, at('scratch'));
    await check(page, 'web2.example.com', 'groups: [web]\nclases:\n  a: hunter');
    t.match(await shows(page, 'It would be refused'), 'looks like a typo');
    await check(page, 'Web2.example.com', 'groups: [web]\nclasses:\n  nginx:\n    token: hunter-new');
    await page.getByText('As YAML').click();
    t.notMatch(await shows(page, '"nginx":'), SECRETS);
    await press(page, 'Reveal values');
    t.match(
      await shows(page, '"token": "hunter-new"'),
      /classes.nginx.token "hunter-web" → "hunter-new".*pasted text/s,
    );

    await page.getByLabel('Kind').selectOption({ label: 'Group' });
    await page.getByRole('textbox', { name: 'Document' }).fill('');
    await page.getByLabel('Name').fill('web');
    await press(page, 'Reveal and load the stored text');
    await page.waitForFunction(() => document.querySelector('textarea').value.includes('hunter-web'));
    await check(page, 'web', 'parent: base\nclasses: [apache]');
    t.match(await shows(page, '2 hosts would change'), /added\s+classes.apache/);

    t.equal(page.url(), at('scratch?kind=group&name=web'));
    t.notMatch(page.requested.join(' '), SECRETS);
    t.equal(await page.evaluate('localStorage.length + sessionStorage.length'), 0);
    t.equal((await service.request('/v1/groups/web')).text, SITE['group/web.yaml']);
  });

  t.test('the keyboard alone reaches a host and its values, and the focus follows the view', async (t) => {
    const page = await open(t, service.url);
    const focused = () => page.evaluate('document.activeElement.textContent');
    const tabTo = async (text) => {
      for (let tabs = 0; (await focused()) !== text; tabs++) {
        if (tabs > 30) throw new Error(`Tab does not reach ${text}`);
        await page.keyboard.press('Tab');
      }
      await page.keyboard.press('Enter');
    };
    const onHeading = (title) => page.locator('h1:focus', { hasText: title }).waitFor();
    await shows(page, 'Hosts by class');
    await tabTo('Hosts');
    await onHeading('Hosts');
    await page.keyboard.press('Tab');
    await page.keyboard.type('web2');
    await shows(page, /^1 host$/);
    await tabTo('web2.example.com');
    await onHeading('web2.example.com');
    await tabTo('Reveal values');
    await shows(page, 'hunter-web');
    t.equal(await focused(), 'Hide values');
  });
}
