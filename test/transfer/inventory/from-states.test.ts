import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { listOf } from '../../support/patterns.js';
import { BIN, cli, run } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { aws, inventoryOf, resource, shownOf, stateOf } from '../tfstate/states.js';

const ec2 = (number, Name, more = {}) =>
  resource(
    'aws_instance',
    'web',
    {
      id: `i-${number}`,
      private_dns: `ip-10-0-0-${number}.ec2.internal`,
      private_ip: `10.0.0.${number}`,
      tags: { Name, Role: 'web' },
      ...more,
    },
    { index_key: number },
  );
const sensitive = (attribute, key) => ({
  sensitive_attributes: [
    [
      { type: 'get_attr', value: attribute },
      { type: 'index', value: { value: key, type: 'string' } },
    ],
  ],
});

t.test('machines that share a name are all listed, under names that last', async (t) => {
  const machines = [ec2(1, 'web'), ec2(2, 'Web'), ec2(3, 'db')];
  const { addresses, groups, warnings } = await inventoryOf(stateOf(machines));
  t.strictSame(addresses, { web_33c6384d: '10.0.0.1', web_aad4cae1: '10.0.0.2', db: '10.0.0.3' });
  t.strictSame(groups.tag_Role_web.hosts, Object.keys(addresses));
  t.match(warnings, listOf(/aws_instance.web\[1\] and aws_instance.web\[2\] share the name web/));

  const later = [ec2(4, 'web'), ec2(2, 'web', { id: 'i-rebuilt' }), ec2(1, 'web')];
  t.hasStrict((await inventoryOf(stateOf(later))).addresses, { web_33c6384d: '10.0.0.1', web_aad4cae1: '10.0.0.2' });
});

t.test('one resource in several states gives a host for each', async (t) => {
  const states = ['a', 'b', 'b'].map((lineage) => stateOf([ec2(1, 'web')], { lineage }));
  t.equal(Object.keys((await inventoryOf(states)).hosts).length, 3);
  const names = async (some) => Object.keys((await inventoryOf(some)).hosts).sort();
  t.strictSame(await names(states.slice(0, 2)), await names(states.slice(0, 2).reverse()));
});

t.test('a machine whose name is no host name keeps its groups, under its own name', async (t) => {
  const { addresses, groups } = await inventoryOf(
    stateOf([
      ec2(1, 'Web Server'),
      ec2(2, 'web2', { tags: { Name: 'web2', puppet_certname: 'web 2', Role: 'web' } }),
      resource('vsphere_virtual_machine', 'a', { name: 'My VM', extra_config: { puppet_groups: 'db' } }),
    ]),
  );
  t.strictSame(groups.tag_Role_web.hosts, ['ip-10-0-0-1.ec2.internal', 'web2']);
  t.strictSame([groups.db.hosts, groups.unclassified.hosts], [['vsphere_virtual_machine.a'], []]);
  t.equal(addresses['ip-10-0-0-1.ec2.internal'], '10.0.0.1');
});

t.test('a version 3 state with a backend and resources is a state', async (t) => {
  const attributes = { private_ip: '10.0.0.1', 'tags.%': '1', 'tags.Name': 'web' };
  const resources = { 'aws_instance.web': { type: 'aws_instance', primary: { id: 'i-1', attributes } } };
  const state = { version: 3, backend: { hash: 1 }, modules: [{ path: ['root'], resources }] };
  t.strictSame((await inventoryOf(JSON.stringify(state))).addresses, { web: '10.0.0.1' });
});

for (const [provider, host, group, variables] of [
  ['ansible/ansible', 'name', 'name', 'variables'],
  ['nbering/ansible', 'inventory_hostname', 'inventory_group_name', 'vars'],
]) {
  t.test(`hosts and groups of ${provider} keep their children and variables`, async (t) => {
    const own = {
      ansible_host: '10.0.0.1',
      ansible_user: 'u',
      ansible_connection: 'local',
      key: 'hunter2',
      n: '{{ 1 }}',
    };
    const state = stateOf([
      resource(
        'ansible_host',
        'a',
        { [host]: 'Web1', groups: ['app', 'all'], [variables]: own },
        sensitive(variables, 'key'),
      ),
      resource('ansible_group', 'a', {
        [group]: 'Apps',
        children: ['app'],
        [variables]: { port: '80', ansible_port: '1' },
      }),
      resource('ansible_group', 'b', { [group]: 'all', children: ['Apps'], [variables]: { ansible_user: 'v' } }),
      resource('ansible_group', 'c', { [group]: 'app', children: ['Apps'] }),
    ]);
    const { hosts, groups, warnings } = await inventoryOf(state, { allowed: ['ansible_user'] });
    t.strictSame(hosts, {
      Web1: {
        ansible_host: '10.0.0.1',
        puppet_certname: 'Web1',
        puppet_classes: [],
        ansible_user: 'u',
        puppet_ansible_connection: 'local',
        n: { __ansible_unsafe: '{{ 1 }}' },
      },
    });
    t.strictSame(groups.app, { hosts: ['Web1'], children: [] });
    t.strictSame(groups.Apps, { hosts: [], children: ['app'], vars: { port: '80', puppet_ansible_port: '1' } });
    t.strictSame(groups.all, {
      hosts: [],
      children: ['ungrouped', 'unclassified', 'Apps'],
      vars: { ansible_user: 'v' },
    });
    t.match(warnings, listOf(/Apps contains app/, /left out what is sensitive in ansible_host.a/));
  });
}

t.test('an ansible_host with the name of a machine adds to it', async (t) => {
  const { hosts, groups, warnings } = await inventoryOf(
    stateOf([
      resource('ansible_host_var', 'a', { inventory_hostname: 'web', key: 'tier', value: 'gold' }),
      resource('ansible_host', 'a', { inventory_hostname: 'web', groups: ['app'], vars: { tier: 'tin' } }),
      ec2(1, 'web'),
    ]),
  );
  t.strictSame(Object.keys(hosts), ['web']);
  t.hasStrict(hosts.web, { ansible_host: '10.0.0.1', tier: 'gold' });
  t.strictSame([groups.app.hosts, groups.tag_Role_web.hosts, warnings], [['web'], ['web'], []]);
});

t.test('ansible_host resources with one name and different addresses are different hosts', async (t) => {
  const declared = (number) =>
    resource('ansible_host', `h${number}`, {
      name: 'web',
      groups: [`g${number}`],
      variables: { ansible_host: `10.0.0.${number}` },
    });
  const layouts = [
    [[declared(1), declared(2)]],
    [[declared(1), declared(2), ec2(1, 'web'), ec2(2, 'web')]],
    [
      [declared(1), ec2(8, 'web')],
      [declared(2), ec2(9, 'web')],
    ],
  ];
  for (const states of layouts) {
    const { addresses, groups } = await inventoryOf(states.map((resources) => stateOf(resources)));
    const reached = [groups.g1, groups.g2].map(({ hosts }) => hosts.map((host) => addresses[host]));
    t.strictSame([reached, Object.keys(addresses).length], [[['10.0.0.1'], ['10.0.0.2']], 2]);
  }
});

t.test("a mapping's constants may steer Ansible, and the state's values may not", async (t) => {
  const mapping = 'version: 1\ndefaults: {constants: {ansible_user: admin}, parameters: {ansible_port: id}}';
  const declared = resource('ansible_host', 'a', { name: 'web', variables: { ansible_user: 'other' } });
  const { hosts } = await inventoryOf(stateOf([ec2(1, 'web'), declared]), { mapping });
  t.hasStrict(hosts.web, { ansible_user: 'admin', puppet_ansible_port: 'i-1' });
});

t.test('a directory gives each state in it once, and names what it lacks', async (t) => {
  const directory = scratch(t, {
    'terraform.tfstate': stateOf([ec2(1, 'a'), aws('bare'), resource('oci_core_instance', 'a', {})]),
    'terraform.tfstate.backup': stateOf([ec2(2, 'old')]),
    'terraform.tfstate.d/qa/terraform.tfstate': stateOf([ec2(3, 'b')]),
    '.terraform/terraform.tfstate': '{"version": 3, "backend": {}}',
    'moved/terraform.tfstate': '',
    'pulled.json': stateOf([ec2(4, 'c')]),
    'shown.tfstate.json': shownOf([aws('d', {}, { private_ip: '10.0.0.5' })]),
    'terraform.tfvars.json': '{}',
  });
  symlinkSync(directory, join(directory, 'loop'));
  const { status, stdout, stderr } = await cli(['inventory', '--state', directory, '--strict']);
  t.strictSame([status, Object.keys(JSON.parse(stdout)._meta.hostvars).sort()], [0, ['a', 'b', 'bare', 'c', 'd']]);
  t.match(
    stderr,
    /moved.terraform.tfstate is empty.*left out oci_core_instance \(1\).*no address for aws_instance.bare;/s,
  );
  t.match(await cli(['inventory', '--state', join(directory, 'moved')]), { status: 64, stderr: /holds no state/ });
});

t.test('a state that would not fit in the heap is refused with the fix', async (t) => {
  const input = stateOf([aws('a', {}, { user_data: 'x'.repeat(30e6) })]);
  const file = join(scratch(t, { state: input }), 'state');
  const refused = await run(process.execPath, ['--max-old-space-size=48', BIN, 'inventory', '--state', file]);
  t.match(refused, {
    status: 2,
    stdout: /^$/,
    stderr: /too large for Node's memory limit of 48 MiB; set NODE_OPTIONS/,
  });
});
