import t from 'tap';
import { startConsul } from '../support/consul.js';
import { answerWith, startFaultProxy } from '../support/fault-proxy.js';
import { needs } from '../support/peers.js';
import { scratch } from '../support/scratch.js';
import { startService } from '../support/service.js';
import { press, shows, useBrowser } from './browser.js';

if (needs(t, 'chromium', 'consul')) {
  const open = await useBrowser(t);

  t.test('a page left open shows the stale banner while Consul is down, and recovers by itself', async (t) => {
    const consul = await startConsul(t);
    await consul.put('host/web1', 'classes: [base]');
    const service = await startService(t, [], { env: consul.env });
    const page = await open(t, service.url);
    t.match(await shows(page, 'Consul at'), /Store\s+answering/);
    t.equal(await page.locator('.banner').count(), 0);

    await consul.kill();
    t.match(await page.locator('.banner').innerText(), /^Answers are stale\..*\d+ seconds? old/);
    t.match(await shows(page, 'cannot be reached'), /Store\s+failing/);
    await page.getByRole('link', { name: 'base 1' }).click();
    await page.getByRole('link', { name: 'web1' }).click();
    t.match(await shows(page, 'classes: [base]'), 'classified');

    await consul.start();
    await page.locator('.banner').waitFor({ state: 'detached' });
    await service.stop();
    t.match(await page.locator('.banner').innerText(), 'The service cannot be reached');
  });

  t.test('a sudden loss shows as a banner and a problem, until the documents return', async (t) => {
    const consul = await startConsul(t);
    const hosts = Array.from({ length: 12 }, (_, n) => [`host/web${n}`, 'classes: [base]']);
    await consul.putMany(hosts);
    const page = await open(t, `${(await startService(t, [], { env: consul.env })).url}/#/problems`);
    await shows(page, 'No problems found');
    await consul.api('DELETE', 'kv/puppet-enc/?recurse');
    t.match(
      await page.locator('.banner').innerText(),
      /^Sudden loss\..* vanished from the store together.*accept-loss/,
    );
    t.match(await page.locator('article').innerText(), /store Consul at .*vanished/s);
    await consul.putMany(hosts);
    await page.locator('.banner').waitFor({ state: 'detached' });
  });

  t.test('behind a path prefix, each list has a loading, an error and an empty state', async (t) => {
    const proxy = await startFaultProxy(t, (await startService(t, ['--dir', scratch(t)])).url);
    let onLists;
    proxy.fault = (request, response, forward) => {
      if (!request.url.startsWith('/enc/')) return response.writeHead(404).end();
      request.url = request.url.slice('/enc'.length);
      return onLists && /^\/v1\/(?!caller)/.test(request.url) ? onLists(request, response) : forward();
    };
    const page = await open(t, `${proxy.url}/enc/#/scratch`);
    const empty = {
      '': 'No hosts yet',
      problems: 'No problems found in documents',
      hosts: 'No hosts yet',
      groups: 'No groups',
    };
    for (const [path, text] of Object.entries(empty)) {
      const seen = new Promise((resolve) => {
        onLists = (...exchange) =>
          page
            .getByText('Loading…')
            .waitFor()
            .then(
              () => resolve(answerWith(502, '<h1>')(...exchange)),
              () => {},
            );
      });
      await page.goto(`${proxy.url}/enc/#/${path}`);
      await seen;
      await shows(page, 'The 502 reply is not from puppet-enc');
      onLists = undefined;
      await press(page, 'Try again');
      t.notMatch(await shows(page, text), '502', `#/${path}`);
    }
  });
}
