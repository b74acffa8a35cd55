import { join } from 'node:path';
import t from 'tap';
import { hashToken } from '../../src/access/tokens.js';
import { metric } from '../store/mirror/fleet.js';
import { scratch, writeFiles } from '../support/scratch.js';
import { startService } from '../support/service.js';
import { until } from '../support/wait.js';

const SITE = {
  'host/web1.yaml': 'classes: [base]\nparameters: {mode: 0644, name_of: café}\n',
  'host/db1.yaml': 'classes: [base]\n',
  'host/broken.yaml': 'clases: [base]\n',
  'access.yaml': `version: 1\ncallers: [{name: web, token: "${hashToken('web-token')}", rights: {read: "web*"}}]\n`,
};

const REQUESTS = ['web1', 'WEB1', 'web%31', 'web1?x=1', 'web1/', 'db1', 'broken', 'nobody'].flatMap((name) =>
  [
    {},
    { token: 'web-token' },
    { token: 'wrong' },
    { token: 'web-token', method: 'HEAD' },
    { token: 'web-token', method: 'DELETE' },
    { token: 'web-token', headers: { accept: 'application/json' } },
    { token: 'web-token', headers: { host: 'evil.example' } },
  ].map((options) => [`/v1/enc/${name}`, options]),
);

async function replies(service) {
  const seen = [];
  for (const [path, options] of REQUESTS) {
    const { status, headers, text } = await service.request(path, options);
    seen.push({ path, options, status, headers: { ...headers, date: undefined }, text });
  }
  return seen;
}

for (const guarded of [false, true]) {
  t.test(
    `cached replies equal consistent ones for every caller, ${guarded ? 'with' : 'without'} an access file`,
    async (t) => {
      const site = scratch(t, SITE);
      const args = ['--dir', site, ...(guarded ? ['--access-file', join(site, 'access.yaml')] : [])];
      const consistent = await startService(t, args);
      const cached = await startService(t, [...args, '--reads', 'cached']);
      const expected = await replies(consistent);
      t.same(await replies(cached), expected);
      const classified = 'puppet_enc_lookups_total{outcome="classified"}';
      t.equal(await metric(cached, classified), await metric(consistent, classified));
      t.same(await replies(cached), expected, 'and again, once every answer is rendered');
      // A name with capitals is always left to the route.
      const of = (name) =>
        expected.filter(({ path }) => path.endsWith(`/${name}`)).map(({ path: _, ...reply }) => reply);
      t.same(of('web1'), of('WEB1'), "and the route's");

      writeFiles(site, { 'host/web1.yaml': 'classes: [edited]\n' });
      const edited = async () => (await cached.request('/v1/enc/web1', { token: 'web-token' })).text.includes('edited');
      t.ok(await until('the edit shows', edited));
    },
  );
}
