import { join } from 'node:path';
import { text as readAll } from 'node:stream/consumers';
import fc from 'fast-check';
import t from 'tap';
import { hashToken } from '../../../src/access/tokens.js';
import { readHost } from '../../../src/documents/host.js';
import { HeldText } from '../../../src/transfer/inventory/held-text.js';
import { Inventory } from '../../../src/transfer/inventory/inventory.js';
import { toIdentifier } from '../../../src/transfer/inventory/names.js';
import { variablesOf } from '../../../src/transfer/inventory/variables.js';
import { listOf } from '../../support/patterns.js';
import { cli } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { aws, stateOf } from '../tfstate/states.js';

const member = (name, { groups = [], parameters = {}, meta = {} }) => ({
  name,
  groups,
  meta: new Map(Object.entries(meta)),
  classification: { classes: new Map(), parameters: new Map(Object.entries(parameters)) },
});

const textOf = async (inventory) => readAll((await inventory.finish()).chunks());

t.test('groups and tags get valid, distinct names, whatever the order of the hosts', async (t) => {
  const parts = fc.array(fc.constantFrom('a', '1', '-', '_', '.', 'all', 'tag_', 'h0', '_meta', 'é'), {
    minLength: 1,
    maxLength: 3,
  });
  const word = parts.map((some) => some.join(''));
  const claims = fc.uniqueArray(fc.oneof(fc.tuple(word), fc.tuple(word, word)), { selector: String, size: 'medium' });
  const namesFor = async (members) => {
    const inventory = new Inventory('json', []);
    for (const one of members) inventory.addHost(one);
    const { _meta, all, ...groups } = JSON.parse(await textOf(inventory));
    return Object.fromEntries(Object.entries(groups).flatMap(([name, { hosts }]) => hosts.map((host) => [host, name])));
  };
  for (const sample of fc.sample(claims, { seed: 7, numRuns: 60 })) {
    const members = sample.map(([key, value], at) =>
      member(`h${at}`, value ? { meta: { tags: new Map([[key, value]]) } } : { groups: [key] }),
    );
    const named = await namesFor(members);
    const valid = Object.values(named).filter((name) => /^[a-z_]\w*$/.test(name) && !(name in named));
    t.strictSame([new Set(valid).size, await namesFor(members.toReversed())], [members.length, named]);
  }
});

t.test('data is one variable, and agent-specified is no environment', async (t) => {
  const { document } = readHost(Buffer.from('environment: agent-specified\ndata: {ntp::port: 123}'));
  const inventory = new Inventory('json', []);
  inventory.addHost({ ...member('web', {}), classification: document });
  const text = await textOf(inventory);
  t.strictSame(JSON.parse(text)._meta.hostvars.web.puppet_enc_data, { 'ntp::port': 123 });
  t.notMatch(text, /agent.specified/);
});

t.test('a parameter cannot steer Ansible or take a name that is in use', async (t) => {
  const parameters = {
    ansible_user: 'u',
    'ansible-host': 'h',
    groups: 'g',
    'a-b': 1,
    a_b: 2,
    port: 80,
    puppet_certname: 'x',
  };
  const names = (allowed) => [
    ...variablesOf(member('web', { parameters, meta: { address: '-oProxyCommand=x' } }), allowed).keys(),
  ];
  t.match(
    names([]).join(' '),
    /^puppet_certname puppet_classes puppet_ansible_user puppet_ansible_host puppet_groups a_b_\w{8} a_b port puppet_certname_\w{8}$/,
  );
  t.match(names(['ansible_u*']).join(' '), ' ansible_user puppet_ansible_host ');
});

t.test('accents are dropped from a name, however they are composed', async (t) => {
  t.strictSame(['Z\u00fcrich', 'Zu\u0308rich'].map(toIdentifier), ['Zurich', 'Zurich']);
});

t.test('the service gives merged variables, parents, and the hosts that it cannot classify', async (t) => {
  const callers = [
    { name: 'all', token: hashToken('all-token'), rights: { read: '*' } },
    { name: 'db', token: hashToken('db-token'), rights: { read: 'db*' } },
  ];
  const site = scratch(t, {
    'access.yaml': JSON.stringify({ version: 1, callers }),
    'group/base.yaml': 'classes: [ntp]\nparameters: {tier: 1, big: 9007199254740993}',
    'group/web-eu.yaml': 'parent: base\nmatch: "web*"\nenvironment: qa',
    'group/loop.yaml': 'parent: loop',
    'host/Web1.yaml':
      'classes: [role::web]\nparameters: {tier: 2}\nmeta: {address: 192.0.2.1, tags: {Role: front end}}',
    'host/db1.yaml': 'classes: []',
    'host/broken.yaml': 'groups: [loop]\nmeta: {address: 192.0.2.2, tags: {Role: front end}}',
  });
  const service = await startService(t, ['--dir', site, '--access-file', join(site, 'access.yaml')]);
  const as = (caller, ...args) =>
    cli(['inventory', '--url', service.url, ...args], { env: { PUPPET_ENC_TOKEN: `${caller}-token` } });

  const listed = await as('all', '--list');
  const { _meta, all, ...groups } = JSON.parse(listed.stdout);
  const hosts = (...names) => ({ hosts: names, children: [] });
  t.strictSame(groups, {
    base: { hosts: ['web1'], children: ['web_eu'] },
    ...Object.fromEntries(
      ['web_eu', 'class_ntp', 'class_role__web', 'env_qa', 'tag_Role_front_end'].map((name) => [name, hosts('web1')]),
    ),
    unclassified: hosts('broken'),
    ungrouped: hosts('db1'),
  });
  t.match(_meta.hostvars, { web1: { ansible_host: '192.0.2.1', tier: 2 }, broken: { puppet_error: /cycle/ } });
  t.match(listed, { status: 0, stdout: '9007199254740993', stderr: '1 host cannot be classified' });
  t.strictSame(JSON.parse((await as('all', '--host', 'WEB1')).stdout), _meta.hostvars.web1);
  t.equal((await as('all', '--host', 'absent')).status, 1);
  t.match(await as('all', '--strict'), { status: 2, stdout: /^$/ });
  t.notMatch((await as('db')).stdout, /web|base|broken/);
});

t.test('--state needs no service, and loses no machine', async (t) => {
  const input = stateOf([
    aws('a', { puppet_groups: 'web' }, { public_ip: '192.0.2.1' }),
    aws('b', {}),
    aws('c', { Name: 'c d' }),
    aws('d', { puppet_classes: 'x y' }),
  ]);
  const run = async (...args) =>
    JSON.parse((await cli(['inventory', '--state', '-', '--domain', 'x.test', ...args], { input })).stdout);
  t.match(await run('--list'), {
    web: { hosts: listOf('a.x.test') },
    tag_Name_b: { hosts: listOf('b.x.test') },
    tag_Name_c_d: { hosts: listOf('i-c.x.test') },
    unclassified: { hosts: listOf('d.x.test') },
  });
  t.match(await run('--host', 'a.x.test'), { ansible_host: '192.0.2.1' });
});

t.test('past the bound, a host is rendered again when it is sent, and the text is the same', async (t) => {
  const members = Array.from({ length: 20 }, (_, n) => member(`h${n}`, { parameters: { own: `é${n}`.repeat(50) } }));
  for (const format of ['json', 'yaml', 'ini']) {
    let remade = 0;
    const held = new HeldText(1000);
    const [whole, bounded] = [new Inventory(format, []), new Inventory(format, [], held)];
    for (const one of members) {
      whole.addHost(one);
      bounded.addHost(one, () => ++remade && one);
    }
    const text = await textOf(bounded);
    t.equal(text, await textOf(whole));
    t.equal(held.bytes, Buffer.byteLength(text));
    t.ok(remade > 10 && remade < 20, `${remade} hosts were rendered again`);
  }
});
