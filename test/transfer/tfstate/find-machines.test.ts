import t from 'tap';
import { MACHINE_TYPES } from '../../../src/transfer/tfstate/machine-types.js';
import { aws, contentsOf, plain, resource, shownOf, stateOf } from './states.js';

const [PUBLIC, PRIVATE] = ['203.0.113.9', '10.0.0.9'];
const tags = { puppet_classes: 'role::web' };
const words = ['puppet_classes:role::web'];
const name = 'WEB';
const ec2 = {
  private_dns: name,
  public_ip: PUBLIC,
  private_ip: PRIVATE,
  tags: null,
  tags_all: tags,
  user_data: 'hunter2',
};
const google = {
  name,
  network_interface: [{ network_ip: PRIVATE, access_config: [{ nat_ip: PUBLIC }] }],
  metadata: { ...tags, 'startup-script': 'hunter2' },
};
const azure = { name, public_ip_address: PUBLIC, private_ip_address: PRIVATE, tags, admin_password: 'hunter2' };
const twoAddresses = { ipv4_address: PUBLIC, ipv4_address_private: PRIVATE, tags: words };
const metal = { hostname: name, access_public_ipv4: PUBLIC, access_private_ipv4: PRIVATE, tags: words };
const vultr = { hostname: '', label: name, main_ip: PUBLIC, internal_ip: PRIVATE, tags: words, kvm: 'hunter2' };
const scaleway = { name, public_ip: PUBLIC, private_ip: PRIVATE, tags: words };
const proxmoxTags = ['puppet_groups.web', 'puppet_groups.eu'];
const MACHINES = {
  google_compute_instance_from_machine_image: google,
  equinix_metal_device: metal,
  metal_device: metal,
  packet_device: metal,
  vultr_instance: vultr,
  vultr_bare_metal_server: vultr,
  vultr_server: vultr,
  scaleway_server: scaleway,
  scaleway_instance_server: scaleway,
  scaleway_baremetal_server: { name, ips: [{ address: PUBLIC }], private_ips: [{ address: PRIVATE }], tags: words },
  linode_instance: { label: name, ip_address: PUBLIC, private_ip: true, private_ip_address: PRIVATE, tags: words },
  exoscale_compute_instance: {
    name,
    public_ip_address: PUBLIC,
    network_interface: [{ ip_address: PRIVATE }],
    labels: tags,
  },
  exoscale_compute: { display_name: name, ip_address: PUBLIC, template: 'Linux Debian 12', tags },
  proxmox_lxc: { hostname: name, network: [{ ip: 'dhcp' }, { ip: `${PUBLIC}/24` }], tags: proxmoxTags.join(';') },
  proxmox_virtual_environment_container: {
    initialization: [{ hostname: name, ip_config: [{ ipv4: [{ address: 'dhcp' }] }] }],
    ipv4: { docker0: '172.17.0.1', eth0: PUBLIC },
    tags: proxmoxTags,
  },
  ansible_host: { name, variables: { ansible_host: PUBLIC, ansible_password: 'hunter2', ...tags } },
  aws_instance: ec2,
  aws_spot_instance_request: ec2,
  google_compute_instance: google,
  google_compute_instance_from_template: google,
  azurerm_linux_virtual_machine: azure,
  azurerm_windows_virtual_machine: azure,
  azurerm_virtual_machine: { name, network_interface_ids: ['/NICS/a'], tags },
  openstack_compute_instance_v2: {
    name,
    access_ip_v4: PUBLIC,
    network: [{ fixed_ip_v4: PRIVATE }],
    metadata: { ...tags, admin_pass: 'hunter2' },
  },
  digitalocean_droplet: { name, ...twoAddresses },
  softlayer_virtual_guest: { hostname: name, ...twoAddresses },
  hcloud_server: { name, ipv4_address: PUBLIC, network: [{ ip: PRIVATE }], labels: tags },
  clc_server: { name, public_ip_address: PUBLIC, private_ip_address: PRIVATE, metadata: tags, password: 'hunter2' },
  ddcloud_server: {
    name,
    public_ipv4: PUBLIC,
    primary_adapter_ipv4: PRIVATE,
    tag: [{ name: 'puppet_classes', value: 'role::web' }],
  },
  vsphere_virtual_machine: {
    name,
    default_ip_address: PUBLIC,
    tags: ['urn:tag'],
    extra_config: { 'guestinfo.userdata': 'hunter2' },
  },
  triton_machine: { name, primaryip: PUBLIC, tags },
  libvirt_domain: { name, network_interface: [{ addresses: ['fe80::1', PUBLIC] }] },
  proxmox_vm_qemu: { name, default_ipv4_address: PUBLIC, tags: 'linux;puppet_groups.web;puppet_groups.eu' },
  proxmox_virtual_environment_vm: {
    name,
    ipv4_addresses: [['127.0.0.1'], [PUBLIC]],
    tags: proxmoxTags,
  },
};
const NEIGHBOURS = [
  resource('azurerm_network_interface', 'a', {
    id: '/nics/a',
    private_ip_address: PRIVATE,
    ip_configuration: [{ public_ip_address_id: '/ips/a' }],
  }),
  resource('azurerm_public_ip', 'a', { id: '/ips/a', ip_address: PUBLIC }),
  resource('vsphere_tag', 'a', { id: 'urn:tag', name: 'role::web', category_id: 'urn:category' }, { mode: 'data' }),
  resource('vsphere_tag_category', 'a', { id: 'urn:category', name: 'puppet_classes' }),
];

const machineIn = (machine, options) => contentsOf(stateOf([machine, ...NEIGHBOURS]), options).machines[0];

t.test('every machine type gives its name, address and tags, and none of its secrets', async (t) => {
  for (const [type, { privateAddress }] of MACHINE_TYPES) {
    const machine = resource(type, 'a', MACHINES[type]);
    const { name, document } = machineIn(machine);
    const classifiedBy = type.startsWith('proxmox') ? ['web', 'eu'] : type === 'libvirt_domain' ? [] : ['role::web'];
    t.strictSame(
      [name, document.meta.get('address'), [...document.classes.keys(), ...document.groups]],
      ['web', PUBLIC, classifiedBy],
      type,
    );
    t.equal(machineIn(machine, { address: 'private' }).document.meta.get('address'), privateAddress ? PRIVATE : PUBLIC);
    t.notMatch(JSON.stringify(plain(document.meta)), /hunter2/);
  }
});

t.test('puppet_certname beats the Name tag, and --domain is added only to a bare name', async (t) => {
  const named = (tags) => machineIn(aws('a', tags), { domain: 'example.com' }).name;
  t.equal(named({ Name: ' Web1 ' }), 'web1.example.com');
  t.equal(named({ Name: 'web1.example.org' }), 'web1.example.org');
  t.equal(named({ Puppet_Certname: 'Exact' }), 'exact');
  t.equal(named({ Name: '' }), 'i-a.example.com');
});

t.test('list tags keep their order and lose their blanks', async (t) => {
  const { document } = machineIn(
    aws('a', { puppet_classes: ' z, A::b ,,z', puppet_groups: 'Web,eu', puppet_environment: 'qa' }),
  );
  t.strictSame(
    [[...document.classes.keys()], document.groups, document.environment],
    [['z', 'a::b'], ['web', 'eu'], 'qa'],
  );
});

t.test('a machine with a bad name or tag is faulty, and the value is not repeated', async (t) => {
  for (const tag of ['Name', 'puppet_classes', 'puppet_groups', 'puppet_environment']) {
    const found = machineIn(aws('a', { [tag]: '../hunter2' }));
    t.equal(found.outcome, 'faulty');
    t.notMatch(found.reason, /hunter2/);
  }
});

t.test('what Terraform marks as sensitive is never copied', async (t) => {
  const attributes = { tags: { Name: 'a', Key: 'hunter2' }, tags_all: { Key: 'hunter2' }, keys: [{ pem: 'hunter2' }] };
  const marked = (...paths) =>
    resource('aws_instance', 'a', attributes, {
      sensitive_attributes: paths.map(([first, ...rest]) => [
        { type: 'get_attr', value: first },
        ...rest.map((value) => ({ type: 'index', value: { value, type: typeof value } })),
      ]),
    });
  t.strictSame(plain(machineIn(marked(['tags', 'Key'])).document.meta), { tags: { Name: 'a' } });
  t.match(machineIn(marked(['tags'])), { outcome: 'faulty', reason: /the tag Name is marked sensitive/ });
  const mapping = 'version: 1\ndefaults: {parameters: {keys: keys}}';
  t.match(machineIn(marked(['keys', 0, 'pem']), { mapping }), {
    outcome: 'faulty',
    reason: /keys is marked sensitive/,
  });

  const shown = {
    type: 'aws_instance',
    name: 'a',
    values: attributes,
    sensitive_values: { tags: { Key: true }, tags_all: {} },
  };
  const state = JSON.stringify({ format_version: '1.0', values: { root_module: { resources: [shown] } } });
  t.strictSame(plain(contentsOf(state).machines[0].document.meta), { tags: { Name: 'a' } });
});

t.test('a value that only happens to equal a secret is still read', async (t) => {
  const mark = (value) => ({ sensitive_attributes: [[{ type: 'get_attr', value }]] });
  const vm = (name, more) =>
    resource(
      'proxmox_vm_qemu',
      name,
      { name, ssh_host: PRIVATE, tags: 'terraform', cipassword: 'terraform', desc: 'by terraform' },
      { ...mark('cipassword'), ...more },
    );
  const resources = [
    vm('terraform-1'),
    vm('terraform-2', { dependencies: ['proxmox_vm_qemu.terraform-1'] }),
    resource('terraform_data', 'after', { input: PRIVATE, output: PRIVATE }, mark('input')),
  ];
  const { machines } = contentsOf(stateOf(resources, { outputs: { address: { value: PRIVATE, sensitive: true } } }));
  t.strictSame(
    machines.map(({ name, document }) => [name, plain(document.meta)]),
    ['terraform-1', 'terraform-2'].map((name) => [name, { address: PRIVATE, tags: { terraform: '' } }]),
  );
});

t.test('a mapping adds a type, and overrides the name, address, groups and parameters', async (t) => {
  const mapping = `version: 1
defaults:
  groups: $tags["the role"]
  parameters: {size: size, absent: nothing.here}
types:
  acme_box:
    name: [alias, label]
    address: nics[1].cidr
    tags: marks
    parameters: {nets: nics.*.cidr, inherited: constructor}
  aws_instance: {name: id}`;
  const nics = [{ cidr: '10.0.0.1/8' }, { cidr: '192.0.2.1/24' }];
  const box = machineIn(
    resource('acme_box', 'a', { alias: null, label: 'Box', size: 4, nics, marks: { 'the role': 'db,eu' } }),
    { mapping },
  );
  t.strictSame([box.name, box.document.meta.get('address'), box.document.groups], ['box', '192.0.2.1', ['db', 'eu']]);
  t.strictSame(plain(box.document.parameters), { size: 4, nets: ['10.0.0.1/8', '192.0.2.1/24'] });
  t.equal(machineIn(aws('a'), { mapping }).name, 'i-a');
  t.match(machineIn(aws('a', {}, { size: 2 ** 60 }), { mapping }).reason, /too large to copy exactly/);
});

t.test("a mapping's list of names falls through to one that is a certname", async (t) => {
  const mapping = 'version: 1\ndefaults: {name: [$tags.Name, private_dns, id]}';
  t.equal(machineIn(aws('a', { Name: 'Web Server' }), { mapping }).name, 'i-a');
});

t.test('a mapping gives constants, root outputs, prefixed groups and references backwards', async (t) => {
  const mapping = `version: 1
defaults:
  constants: {ansible_user: admin, ports: [22, 80]}
  groups: [$tags.Role, {path: zone, prefix: zone_}, {path: $outputs.stage, prefix: stage-}]
types:
  acme_box:
    name: $key
    address: id.@acme_lease(target.0.box).address
    tags: $outputs.tags[$key]
    parameters: {ansible_user: login, vip: $outputs.cluster.vip, disks: id.@acme_disk(boxes).sizes.*}`;
  const resources = [
    resource('acme_box', 'a', { id: '7', zone: 'eu-1', login: 'root' }, { index_key: 'web' }),
    resource('acme_lease', 'other', { target: [{ box: 8 }], address: PRIVATE }),
    resource('acme_lease', 'a', { target: [{ box: 7 }], address: PUBLIC }),
    ...[10, 20].map((size) => resource('acme_disk', `d${size}`, { boxes: ['7', '8'], sizes: [size] })),
  ];
  const values = { stage: 'qa', cluster: { vip: PRIVATE }, tags: { web: { Role: 'front' }, db: { Role: 'back' } } };
  const outputs = Object.fromEntries(Object.entries(values).map(([name, value]) => [name, { value }]));
  const { machines, unmatchedPaths } = contentsOf(stateOf(resources, { outputs }), { mapping });
  const [{ name, address, document }] = machines;
  t.strictSame(
    [name, address, document.groups, unmatchedPaths],
    ['web', PUBLIC, ['front', 'zone_eu-1', 'stage-qa'], []],
  );
  t.strictSame(plain(document.parameters), { ansible_user: 'root', ports: [22, 80], vip: PRIVATE, disks: [10, 20] });
});

t.test('root outputs are read from every format, and a sensitive one never is', async (t) => {
  const mapping = 'version: 1\ndefaults: {parameters: {site: $outputs.site}}';
  const machine = { 'aws_instance.a': { primary: { id: 'i-a' } } };
  const old = (version, site) =>
    JSON.stringify({ version, modules: [{ path: ['root'], outputs: { site }, resources: machine }] });
  const shown = (site) =>
    JSON.stringify({ format_version: '1.0', values: { ...JSON.parse(shownOf([aws('a')])).values, outputs: { site } } });
  const formats = [(site) => old(3, site), (site) => stateOf([aws('a')], { outputs: { site } }), shown];
  const machineOf = (state) => contentsOf(state, { mapping }).machines[0];
  for (const state of [old(1, 'ams'), ...formats.map((format) => format({ value: 'ams' }))]) {
    t.strictSame(plain(machineOf(state).document.parameters), { site: 'ams' });
  }
  for (const format of formats) {
    t.match(machineOf(format({ value: 'ams', sensitive: true })).reason, /\$outputs.site is marked sensitive/);
  }
});

t.test('a type that looks like a machine is named, beside known ones too', async (t) => {
  const named = ['oci_core_instance', 'docker_container', 'ibm_compute_bare_metal', 'proxmox_virtual_environment_vm2'];
  const others = [
    'aws_vpc',
    'azurerm_storage_container',
    'google_compute_instance_template',
    'aws_iam_instance_profile',
  ];
  const resources = [...named, ...others].map((type) => resource(type, 'a', { image: 'debian' }));
  const state = stateOf([aws('a'), ...resources, resource('acme_box', 'a', { memory: 512, ip_address: PUBLIC })]);
  t.strictSame([...contentsOf(state).lookAlikes.keys()], [...named, 'acme_box']);
});

t.test('a mapped path that no machine has is reported', async (t) => {
  const mapping =
    'version: 1\ndefaults: {groups: [tags.role], name: [alias, id]}\ntypes: {hcloud_server: {address: ip}}';
  t.strictSame(contentsOf(stateOf([aws('a', { Role: 'web' })]), { mapping }).unmatchedPaths, ['tags.role']);
});

t.test('a filter keeps the machines that fit a pattern and no barred one', async (t) => {
  const outcome = (filter, tags) =>
    machineIn(aws('a', tags), { mapping: `version: 1\ndefaults: {filter: ${filter}}` }).outcome;
  t.equal(outcome('{tags.Env: ["prod*", "!prod-old"]}', { Env: 'prod-eu' }), 'machine');
  t.equal(outcome('{tags.Env: ["prod*", "!prod-old"]}', { Env: 'prod-old' }), 'skipped');
  t.equal(outcome('{tags.Env: "*"}', {}), 'skipped');
  t.equal(outcome('{tags.Env: "!test"}', {}), 'machine');
  t.equal(outcome('{tags.Managed: true}', { Managed: 'true' }), 'machine');
  t.equal(outcome('false', {}), 'skipped');
});

t.test('a mistake in a mapping names its line and the fix', async (t) => {
  const cases = [
    ['types: {}', /write "version: 1"/],
    ['version: 2', /line 1: version: this release reads only version 1/],
    ['version: 1\ndefaults:\n  adress: ip', /line 3: .*write address/],
    ['version: 1\ndefaults:\n  name: a..b', /line 3: .*not an attribute path/],
    ['version: 1\ndefaults:\n  filter: {a: {b: c}}', /line 3: .*not a pattern/],
    ['version: 1\ntypes:\n  aws_instanse: {address: ip}', /line 3: .*write aws_instance/],
    ['version: 1\ndefaults:\n  groups: {path: a, prefix: "a b"}', /line 3: .*prefix cannot start/],
    ['version: 1\ndefaults:\n  groups: [{prefix: a}]', /line 3: .*not an attribute path/],
    ['version: 1\ndefaults:\n  address: id.@aws_eip(instance', /line 3: .*not an attribute path/],
    ['version: 1\ndefaults:\n  parameters: {a: b}\n  constants: {a: b}', /line 4: .*under "parameters" too/],
    ['$ANSIBLE_VAULT;1.1;AES256\n3132', /encrypted with Ansible Vault/],
    ['version: 1\ntypes: [a', /mapping.yaml line/],
  ];
  for (const [mapping, message] of cases)
    t.throws(() => machineIn(aws('a'), { mapping }), { kind: 'invalid', message });
});
