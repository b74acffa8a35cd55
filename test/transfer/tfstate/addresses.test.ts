import t from 'tap';
import { contentsOf, resource, stateOf } from './states.js';

const [ATTACHED, OWN, PRIVATE] = ['198.51.100.7', '192.0.2.1', '10.0.0.5'];
const NETPLAN = `version: 2
ethernets:
  eth0:
    nameservers: {addresses: [10.0.0.53]}
    gateway4: 10.0.0.1
    addresses: [${PRIVATE}/24]
`;

/** The address of a machine with the id 7, beside one resource of each of the other types. */
function addressOf(type, attributes, others = {}, options = {}) {
  const neighbours = Object.entries(others).map(([other, values]) => resource(other, 'a', values));
  const machine = resource(type, 'a', { id: '7', name: 'a', ...attributes });
  return contentsOf(stateOf([...neighbours, machine]), options).machines[0].address;
}

t.test('an address that another resource attaches is found', async (t) => {
  const ec2 = { public_ip: OWN, primary_network_interface_id: 'eni-1' };
  const openstack = { access_ip_v4: PRIVATE, network: [{ port: '' }] };
  const azure = [
    { public_ip_address: '', private_ip_address: PRIVATE, network_interface_ids: ['/nic'] },
    {
      azurerm_network_interface: { id: '/NIC', ip_configuration: [{ public_ip_address_id: '/ip' }] },
      azurerm_public_ip: { id: '/ip', ip_address: ATTACHED },
    },
  ];
  const cases = [
    ['aws_instance', ec2, { aws_eip: { instance: '7', public_ip: ATTACHED } }],
    ['aws_instance', ec2, { aws_eip: { network_interface: 'eni-1', public_ip: ATTACHED } }],
    ['aws_instance', ec2, { aws_eip_association: { instance_id: '7', public_ip: ATTACHED } }],
    [
      'aws_instance',
      ec2,
      { aws_eip_association: { instance_id: '7', allocation_id: 'e' }, aws_eip: { id: 'e', public_ip: ATTACHED } },
    ],
    ['aws_spot_instance_request', { spot_instance_id: 'i-1' }, { aws_eip: { instance: 'i-1', public_ip: ATTACHED } }],
    ['azurerm_linux_virtual_machine', ...azure],
    ['azurerm_windows_virtual_machine', ...azure],
    [
      'openstack_compute_instance_v2',
      openstack,
      { openstack_compute_floatingip_associate_v2: { instance_id: '7', floating_ip: ATTACHED } },
    ],
    [
      'openstack_compute_instance_v2',
      { ...openstack, network: [{ port: 'p' }] },
      { openstack_networking_floatingip_v2: { port_id: 'p', address: ATTACHED } },
    ],
    [
      'openstack_compute_instance_v2',
      openstack,
      {
        openstack_networking_port_v2: { id: 'p', device_id: '7' },
        openstack_networking_floatingip_associate_v2: { port_id: 'p', floating_ip: ATTACHED },
      },
    ],
    [
      'digitalocean_droplet',
      { ipv4_address: OWN },
      { digitalocean_reserved_ip: { droplet_id: 7, ip_address: ATTACHED } },
    ],
    [
      'digitalocean_droplet',
      { ipv4_address: OWN },
      { digitalocean_floating_ip_assignment: { droplet_id: 7, ip_address: ATTACHED } },
    ],
    ['hcloud_server', { ipv4_address: '<nil>' }, { hcloud_server_network: { server_id: 7, ip: ATTACHED } }],
    [
      'hcloud_server',
      {},
      {
        hcloud_floating_ip_assignment: { server_id: 7, floating_ip_id: 9 },
        hcloud_floating_ip: { id: '9', ip_address: ATTACHED },
      },
    ],
    ['clc_server', { private_ip_address: PRIVATE }, { clc_public_ip: { server_id: '7', id: ATTACHED } }],
    [
      'ddcloud_server',
      { primary_adapter_ipv4: PRIVATE },
      { ddcloud_nat: { private_ipv4: PRIVATE, public_ipv4: ATTACHED } },
    ],
    [
      'exoscale_compute_instance',
      { elastic_ip_ids: ['e'] },
      { exoscale_elastic_ip: { id: 'e', ip_address: ATTACHED } },
    ],
    ['equinix_metal_device', {}, { equinix_metal_ip_attachment: { device_id: '7', cidr_notation: `${ATTACHED}/32` } }],
    ['scaleway_instance_server', { ip_id: 'p' }, { scaleway_instance_ip: { id: 'p', address: ATTACHED } }],
    ['scaleway_server', { public_ip: OWN }, { scaleway_ip: { server: '7', ip: ATTACHED } }],
    ['vultr_instance', { main_ip: '0.0.0.0' }, { vultr_reserved_ip: { instance_id: '7', subnet: ATTACHED } }],
  ];
  for (const [type, own, others] of cases)
    t.equal(addressOf(type, own, others), ATTACHED, `${type} by ${Object.keys(others)}`);
});

t.test("an attached address is not taken when it is another's, unwanted, or needs the machine's help", async (t) => {
  const ec2 = { public_ip: OWN, private_ip: PRIVATE, primary_network_interface_id: '' };
  t.equal(
    addressOf('aws_instance', ec2, { aws_eip: { instance: '8', network_interface: '', public_ip: ATTACHED } }),
    OWN,
  );
  t.equal(
    addressOf('aws_instance', ec2, { aws_eip: { instance: '7', public_ip: ATTACHED } }, { address: 'private' }),
    PRIVATE,
  );
  t.equal(
    addressOf('hcloud_server', { ipv4_address: OWN }, { hcloud_floating_ip: { server_id: 7, ip_address: ATTACHED } }),
    OWN,
  );
});

t.test('a block of addresses is no address', async (t) => {
  const block = { equinix_metal_ip_attachment: { device_id: '7', cidr_notation: '198.51.100.64/26' } };
  t.equal(addressOf('equinix_metal_device', { access_private_ipv4: PRIVATE }, block), PRIVATE);
  const range = { hcloud_primary_ip: { assignee_id: 7, ip_address: '2001:db8::' } };
  t.equal(addressOf('hcloud_server', { ipv6_address: '2001:db8::1' }, range), '2001:db8::1');
});

t.test('an address inside a setting is found', async (t) => {
  const disk = (network_config) => [{ cloudinit: 'c' }, { libvirt_cloudinit_disk: { id: 'c', network_config } }];
  const metadata = `local-hostname: a\nnetwork:\n${NETPLAN.replace(/^/gm, '  ')}`;
  const cases = [
    ['proxmox_vm_qemu', { ssh_host: '', ipconfig0: `gw=10.0.0.1,ip=${PRIVATE}/24` }],
    ['proxmox_vm_qemu', { ipconfig0: 'ip=dhcp,ip6=auto', ipconfig1: `ip6=2001:db8::5/64,ip=${PRIVATE}/24` }],
    ['proxmox_virtual_environment_vm', { initialization: [{ ip_config: [{ ipv4: [{ address: `${PRIVATE}/24` }] }] }] }],
    ['vsphere_virtual_machine', { clone: [{ customize: [{ network_interface: [{ ipv4_address: PRIVATE }] }] }] }],
    ['vsphere_virtual_machine', { extra_config: { 'guestinfo.metadata': btoa(metadata) } }],
    ['proxmox_vm_qemu', { os_network_config: `iface eth0 inet static\n  gateway 10.0.0.1\n  address ${PRIVATE}\n` }],
    ['proxmox_vm_qemu', { os_network_config: `GATEWAY=10.0.0.1\nIPADDR="${PRIVATE}"\n` }],
    ['libvirt_domain', ...disk(NETPLAN)],
    [
      'libvirt_domain',
      ...disk(`network:\n  version: 1\n  config:\n  - subnets:\n    - {gateway: 10.0.0.1, address: ${PRIVATE}}`),
    ],
    ['scaleway_instance_server', { private_ips: [{ address: 'fd00::5' }, { address: PRIVATE }] }],
  ];
  for (const [type, own, others] of cases) t.equal(addressOf(type, own, others), PRIVATE, type);
  t.equal(addressOf('openstack_compute_instance_v2', { access_ip_v6: '[2001:db8::5]' }), '2001:db8::5');
  t.equal(addressOf('proxmox_vm_qemu', { ipconfig0: 'ip=dhcp,gw=10.0.0.1' }), undefined);
  t.equal(
    addressOf('libvirt_domain', ...disk(NETPLAN.replace(/addresses: \[10.0.0.5\/24\]/, 'dhcp4: true'))),
    undefined,
  );
});

t.test('a template is no machine', async (t) => {
  for (const type of ['virtual_environment_vm', 'virtual_environment_container', 'lxc']) {
    const state = stateOf([true, 'true', false].map((template) => resource(`proxmox_${type}`, 'a', { template })));
    t.strictSame(
      contentsOf(state).machines.map(({ reason }) => reason === 'it is a template'),
      [true, true, false],
    );
  }
});
