import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { accessFile, reload } from '../access/callers.js';
import { needs } from '../support/peers.js';
import { scratch } from '../support/scratch.js';
import { startService } from '../support/service.js';
import { PHONE, press, shows, signIn, useBrowser } from './browser.js';
import { accessArgs, SECRETS, SITE } from './site.js';

const WINDOWS = '\ufeff# kept\r\nclasses:\r\n  iis:\r\n    key: hunter-iis\r\n';
const WIDE = Buffer.from('\ufeffclasses: [wide]\r\n', 'utf16le');

if (needs(t, 'chromium')) {
  const dir = scratch(t, { ...SITE, 'host/win.other.org.yaml': WINDOWS, 'host/wide.other.org.yaml': WIDE });
  const writers = [
    { name: 'alice', rights: { read: '*', write: '*' } },
    { name: 'bob', rights: { read: '*', write: '*' } },
    { name: 'web-writer', rights: { read: '*', write: ['web*'] } },
  ];
  const access = accessArgs(t, ...writers);
  const service = await startService(t, ['--dir', dir, '--state-dir', scratch(t), ...access]);
  const open = await useBrowser(t);
  const at = (path) => `${service.url}/#/${path}`;
  const stored = (path) => readFileSync(join(dir, `${path}.yaml`));
  const editor = (page) => page.getByRole('textbox', { name: 'Document' });
  const follow = (page, name) => page.getByRole('link', { name, exact: true }).first().click();
  const openAs = async (t, token, path, options?) => {
    const page = await open(t, at(path), options);
    await signIn(page, token);
    await page.locator('h1').filter({ hasNotText: 'puppet-enc' }).waitFor();
    return page;
  };
  const propose = async (page, change) => {
    await editor(page).fill(change(await editor(page).inputValue()));
    await press(page, 'Check');
  };
  const putAsBob = async (path, body) => {
    const reply = await fetch(`${service.url}/v1/${path}`, {
      method: 'PUT',
      body,
      headers: { authorization: 'Bearer bob' },
    });
    if (!reply.ok) throw new Error(await reply.text());
  };

  t.test('an edit is checked, shows its impact, keeps the other bytes, and can be reverted', async (t) => {
    const page = await openAs(t, 'alice', 'hosts/win.other.org');
    await follow(page, 'Edit');
    await shows(page, 'Reveal values and edit');
    t.notMatch(await page.content(), SECRETS);
    t.equal(await editor(page).count(), 0, 'masked text is never editable');
    await press(page, 'Reveal values and edit');
    await propose(page, (text) => `${text}clases: []\n`);
    t.notMatch(await shows(page, 'It would be refused'), 'Save host');
    await propose(page, (text) => text.replace('clases: []', 'parameters: {a: ••••••}'));
    t.notMatch(await shows(page, 'the dots of a hidden value'), 'Save host');
    await propose(page, (text) => text.replace('••••••', 'hunter-new'));
    t.match(await shows(page, '1 host would change'), /added\s+parameters.a/);
    t.equal(`${stored('host/win.other.org')}`, WINDOWS, 'a check writes nothing');
    await editor(page).press('x');
    await shows(page, 'Check again');
    t.ok(await page.getByRole('button', { name: 'Save host' }).isDisabled(), 'unchecked text cannot be saved');
    await editor(page).press('Backspace');
    await press(page, 'Save host');
    t.match(await shows(page, 'by alice'), /Saved host win.other.org.*added:\s+parameters: ••••••/s);
    t.notMatch(await page.content(), SECRETS);
    t.equal(`${stored('host/win.other.org')}`, `${WINDOWS}parameters: {a: hunter-new}\r\n`);

    await follow(page, 'Revert to before this');
    t.match(await shows(page, '1 host would change'), /removed\s+parameters.a/);
    t.notMatch(await page.content(), SECRETS);
    await press(page, 'Revert host');
    await shows(page, 'Reverted host');
    t.equal(`${stored('host/win.other.org')}`, WINDOWS);
  });

  t.test('a write by someone else, before or after the check, is shown and never overwritten unseen', async (t) => {
    const page = await openAs(t, 'alice', 'edit/host/lone.other.org');
    await press(page, 'Reveal values and edit');
    await propose(page, () => 'classes: [mine]\n');
    await shows(page, '1 host would change');
    await putAsBob('hosts/lone.other.org', 'classes: [theirs]\n');
    await press(page, 'Save host');
    t.match(await shows(page, 'Someone else changed this document first'), /added:\s+classes: \[theirs\]/);
    t.equal(await editor(page).inputValue(), 'classes: [mine]\n');
    t.equal(`${stored('host/lone.other.org')}`, 'classes: [theirs]\n');

    await press(page, 'Check my text against their version');
    await shows(page, 'Save host');
    await putAsBob('hosts/lone.other.org', 'classes: [again]\n');
    await press(page, 'Refresh');
    t.notMatch(await shows(page, '[again]'), 'Save host');
    await press(page, 'Check my text against their version');
    await press(page, 'Save host');
    await shows(page, 'Saved host');
    t.equal(`${stored('host/lone.other.org')}`, 'classes: [mine]\n');
  });

  t.test('a deleted document comes back byte for byte, and a revert too replaces only what it showed', async (t) => {
    const page = await openAs(t, 'alice', 'edit/host/wide.other.org');
    await shows(page, 'will be saved as UTF-8');
    await follow(page, 'Back');
    await follow(page, 'Delete');
    await shows(page, 'does not revoke its certificate');
    await press(page, 'Delete host');
    await shows(page, 'Not a known node');
    t.notOk(existsSync(join(dir, 'host/wide.other.org.yaml')));
    await follow(page, 'Revert to before this');
    await shows(page, '1 host would change');
    await putAsBob('hosts/wide.other.org', 'classes: [theirs]\n');
    await press(page, 'Revert host');
    await shows(page, 'classes: [theirs]');
    t.match(await shows(page, 'Someone else wrote first'), /removed:\s+classes: \[theirs\]/);
    await press(page, 'Revert host');
    await shows(page, 'Reverted host');
    t.strictSame(stored('host/wide.other.org'), WIDE);
  });

  t.test('a group that would fail hosts needs consent, and one in use cannot be deleted', async (t) => {
    const page = await openAs(t, 'alice', 'groups', PHONE);
    const fits = async () => t.equal(await page.evaluate('document.documentElement.scrollWidth'), PHONE.viewport.width);
    await follow(page, 'New group');
    await page.getByLabel('Name').fill('Rival');
    await press(page, 'Continue');
    await propose(page, () => 'match: "web2*"\nclasses:\n  nginx:\n    token: hunter-rival\n');
    t.match(await shows(page, '1 host would get no answer'), /classes.nginx.token: the groups .* conflict/);
    t.ok(await page.getByRole('button', { name: 'Create group' }).isDisabled());
    await fits();
    await page.getByLabel('Puppet runs will fail on 1 host').check();
    await press(page, 'Create group');
    await shows(page, 'Created group rival');
    await follow(page, 'Changes');
    await shows(page, 'Newest first');
    t.match(await shows(page, 'by alice'), /created\s+group rival.*token: ••••••/s);
    t.notMatch(await page.content(), SECRETS);
    await fits();
    await follow(page, 'Revert to before this');
    await press(page, 'Delete group');
    await shows(page, 'No such group');
    await page.goto(at('delete/group/web'));
    t.match(await shows(page, 'Conflict'), /web1.example.com/);
  });

  t.test('others get no way to write, and a limited writer only for its own hosts', async (t) => {
    await putAsBob('groups/web', `${SITE['group/web.yaml']}parameters: {pin: hunter-pin}\n`);
    const writing = /^(?:Edit|Delete|Create|New \w+|Revert to before this)$/m;
    const page = await openAs(t, 'web-team', 'hosts/web2.example.com');
    t.match(await shows(page, 'by bob'), /Try a change.*takes the read right for every name/s);
    await press(page, 'Reveal values');
    t.notMatch(await shows(page, 'Hide values'), writing);
    await page.goto(at('edit/host/web2.example.com'));
    await shows(page, 'You may not change this host');
    await press(page, 'Sign out');
    await signIn(page, 'web-writer');
    await shows(page, 'Reveal values and edit');
    await page.goto(at('groups/web'));
    t.notMatch(await shows(page, 'by bob'), writing);
  });

  t.test('typed text outlives another view, a failed save and a withdrawn token, and is stored nowhere', async (t) => {
    const page = await openAs(t, 'alice', 'edit/host/new.other.org');
    await propose(page, () => 'parameters: {a: hunter-typed}\n');
    await shows(page, 'Create host');
    await follow(page, 'Hosts');
    await follow(page, 'host new.other.org');
    await press(page, 'Check');
    await shows(page, 'Create host');
    await page.context().setOffline(true);
    await press(page, 'Create host');
    await shows(page, 'did not confirm the change');
    t.equal(await editor(page).inputValue(), 'parameters: {a: hunter-typed}\n');
    await page.context().setOffline(false);

    writeFileSync(access[1], accessFile(writers[1]));
    await reload(service);
    // The page may already have noticed, since it loads again after an outage.
    await page.evaluate("document.querySelector('textarea')?.form.requestSubmit()");
    await signIn(page, 'bob');
    t.equal(await editor(page).inputValue(), 'parameters: {a: hunter-typed}\n');
    t.notMatch((await page.evaluate('JSON.stringify([localStorage, sessionStorage])')) + page.requested, SECRETS);
    await press(page, 'Check');
    await press(page, 'Create host');
    t.notMatch(await shows(page, 'Created host'), 'unsaved');
  });
}
