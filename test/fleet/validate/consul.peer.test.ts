import t from 'tap';
import { startConsul } from '../../support/consul.js';
import { listOf } from '../../support/patterns.js';
import { needs } from '../../support/peers.js';
import { cli } from '../../support/processes.js';

if (needs(t, 'consul')) {
  const consul = await startConsul(t, { acl: true });
  const validate = (args, options) => cli(['validate', '--consul', ...args], { env: consul.env, ...options });
  const fleet = Array.from({ length: 1100 }, (_, at) => [`host/web${at}`, 'groups: [web]']);
  const odd = [
    ['host/empty', ''],
    ['host/eu/nested', 'classes: []'],
    ['host/Upper', 'classes: []'],
  ];
  await consul.putMany([['group/web', 'classes: [nginx]'], ...fleet, ...odd]);

  await t.test('the whole prefix is checked, and each finding names its key', async (t) => {
    const { status, stdout } = await validate(['--json']);
    t.equal(status, 2);
    t.match(JSON.parse(stdout), {
      hosts: 1103,
      groups: 1,
      errors: { length: 2, 0: { location: 'puppet-enc/host/empty' }, 1: { location: 'puppet-enc/host/eu/nested' } },
      warnings: listOf({ location: 'puppet-enc/host/Upper' }),
    });
  });

  await t.test("a file is checked against Consul's groups", async (t) => {
    t.match(await validate(['-'], { input: 'groups: [wbe]' }), {
      status: 2,
      stdout: /write "web".*\n1 host and 0 groups/,
    });
  });

  await t.test('a wrong prefix and a denied token are failures, and never an empty success', async (t) => {
    t.match(await validate(['--prefix', 'other']), { status: 1, stderr: /under other\/; check --prefix/ });
    t.match(await validate([], { env: { CONSUL_HTTP_ADDR: consul.url } }), { status: 3, stderr: /denied/ });
  });
}
