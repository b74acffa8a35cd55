import t from 'tap';
import { listOf } from '../../support/patterns.js';
import { needs } from '../../support/peers.js';
import { cli } from '../../support/processes.js';
import { PUPPET, usePuppet } from '../../support/puppet.js';
import { freePort } from '../../support/scratch.js';
import { until } from '../../support/wait.js';
import { serveSite } from '../serve.js';

if (needs(t, ...PUPPET)) {
  const puppet = await usePuppet(t);
  const environment = `${puppet.id}_code`;
  puppet.deploy(environment, { 'modules/nginx/manifests/init.pp': 'class nginx ($workers = 1) {}' });
  const site = await serveSite(t, { args: puppet.caArgs });
  const typos = `environment: ${environment}\nclasses:\n  ngnix:\n  nginx:\n    wokers: 2\n    stage: main\n`;
  const wanted = [
    { line: 3, message: /no class "ngnix"/, mend: /write "nginx"/ },
    { line: 5, message: /no parameter "wokers"/, mend: /write "workers"/ },
  ];
  /** A busy puppetserver may be too slow for one write, which then says so. */
  const checked = (path, text) =>
    until('the code is checked', async () => {
      const written = (await site.put(path, text)).json();
      return !written.notes?.length && written;
    });

  await t.test('a write reports unknown environments, classes and parameters, with the nearest name', async (t) => {
    const { warnings } = await checked('hosts/a', typos);
    t.match(warnings, listOf(...wanted));
    t.match(
      (await checked('hosts/b', `environment: ${puppet.id}_cdoe`)).warnings,
      listOf({ mend: `write "${environment}"` }),
    );
    t.equal((await site.get('enc/a')).status, 200);
  });

  await t.test('a class is looked for in the environment that is inherited', async (t) => {
    t.strictSame((await checked('groups/base', `environment: ${environment}\nclasses: [nginx]`)).warnings, []);
    t.match(
      (await checked('groups/web', 'parent: base\nclasses: [absent]')).warnings,
      listOf({ message: environment }),
    );
    t.match((await checked('hosts/c', 'groups: [web]')).warnings, listOf({ message: /"absent"/ }));
  });

  await t.test('a Hiera key is checked against its class, and agent-specified is no unknown environment', async (t) => {
    const data = 'data:\n  nginx::workers: 1\n  nginx::wokers: 2\n  site::admins: []';
    t.match(
      (await checked('groups/tuned', `parent: base\n${data}`)).warnings,
      listOf({ line: 4, path: 'data.nginx::wokers', mend: /write "nginx::workers"/ }),
    );
    t.strictSame((await checked('groups/branch', 'parent: base\nenvironment: agent-specified')).warnings, []);
  });

  await t.test('a strict write is refused until the class is deployed', async (t) => {
    t.match(await checked('hosts/d?strict=true', 'groups: [web]'), { status: 422 });
    puppet.deploy(environment, { 'modules/absent/manifests/init.pp': 'class absent {}' });
    t.ok(await until('it is accepted', async () => (await checked('hosts/d?strict=true', 'groups: [web]')).outcome));
  });

  await t.test('validate reports the same, and fails on it under --strict', async (t) => {
    const { status, stdout } = await cli(['validate', '-', '--strict', '--json', ...puppet.caArgs], { input: typos });
    t.match([status, JSON.parse(stdout)], [2, { valid: false, warnings: listOf(...wanted) }]);
  });

  await t.test('a puppetserver that is down blocks no write and no lookup, and fails a strict validate', async (t) => {
    const args = [...puppet.caArgs, '--puppet-url', `https://localhost:${await freePort()}`];
    const alone = await serveSite(t, { args });
    t.match((await alone.put('hosts/a?strict=true', typos)).json(), {
      outcome: 'created',
      notes: listOf(/--puppet-url/),
    });
    t.equal((await alone.get('enc/a')).status, 200);
    t.match(await cli(['validate', '-', '--strict', ...args], { input: typos }), { status: 2, stdout: /not checked/ });
  });
}
