import t from 'tap';
import { scratch } from '../support/scratch.js';
import { startService } from '../support/service.js';
import { accessArgs } from './site.js';

const service = await startService(t, ['--dir', scratch(t), ...accessArgs(t)]);

t.test('the page and all that it names are served with no credential, under a strict policy', async (t) => {
  const page = await service.request('/');
  t.match(page.headers['content-type'], /^text\/html/);
  t.match(page.headers['content-security-policy'], /default-src 'none'.*frame-ancestors 'none'.*trusted-types 'none'/);
  t.notMatch(page.headers['content-security-policy'], /unsafe|\*|data:/);
  const named = [...page.text.matchAll(/(?:href|src)="(.*?)"/g)].map(([, path]) => path);
  t.equal(named.length, 3);
  for (const path of named) t.equal((await service.request(`/${path}`)).status, 200, path);
});

t.test('no other file is served', async (t) => {
  for (const file of ['index.html', 'constructor', '..%2Fbin.js']) {
    t.equal((await service.request(`/console/${file}`)).status, 404, file);
  }
});
