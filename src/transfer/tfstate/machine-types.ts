/** Tags kept as records: `key` and `value` are paths below each `{ key, value }` member of `from`. */
export interface TagRecords {
  readonly from: string;
  readonly key: string;
  readonly value: string;
}

/** Where a type keeps what a host needs, as attribute paths. Of the names and addresses, the first that is set wins. */
export interface MachineType {
  readonly name: readonly string[];
  readonly address: readonly string[];
  /** Tried after `address`, or before it when private addresses are preferred. */
  readonly privateAddress?: readonly string[];
  /** Maps, or lists of `key:value` words. A later one overrides an earlier one. */
  readonly tags: readonly (string | TagRecords)[];
  /** Maps that also hold secrets and scripts, so that only their `puppet_*` keys are read. */
  readonly metadata?: readonly string[];
  /** The attribute that is true when the resource is a template to clone, and no machine. */
  readonly template?: string;
}

/** Each of the paths, followed by each of the endings. */
function each(paths: readonly string[], ...endings: readonly string[]): string[] {
  return paths.flatMap((path) => endings.map((ending) => `${path}.${ending}`));
}

/** An Elastic IP takes the place of the instance's own address, which the state keeps until its next refresh. */
function aws(id: string): MachineType {
  const associated = (by: string): string[] =>
    each([`@aws_eip_association(${by})`], 'public_ip', 'allocation_id.@aws_eip.public_ip');
  const onInterface = [...associated('network_interface_id'), '@aws_eip(network_interface).public_ip'];
  return {
    name: ['private_dns', id],
    address: [
      ...each(['primary_network_interface_id', 'network_interface_id'], ...onInterface),
      ...each([id], ...associated('instance_id'), '@aws_eip(instance).public_ip'),
      'public_ip',
      ...each(
        [
          'network_interface.*.network_interface_id',
          `${id}.@aws_network_interface_attachment(instance_id).network_interface_id`,
        ],
        ...onInterface,
      ),
    ],
    privateAddress: ['private_ip', 'ipv6_addresses.0'],
    tags: ['tags_all', 'tags'],
  };
}

const GOOGLE: MachineType = {
  name: ['name'],
  address: each(['network_interface.*.access_config.*'], 'nat_ip', 'assigned_nat_ip'),
  privateAddress: each(['network_interface.0'], 'network_ip', 'address', 'ipv6_access_config.0.external_ipv6'),
  tags: ['tags', 'effective_labels', 'labels'],
  metadata: ['metadata'],
};

const AZURE_INTERFACES = each(
  ['primary_network_interface_id', 'network_interface_ids.*'],
  '@azurerm_network_interface',
);

/** The oldest type has no address of its own, and the others lack one that was attached after they were made. */
const AZURE: MachineType = {
  name: ['name'],
  address: [
    'public_ip_address',
    ...each(AZURE_INTERFACES, 'ip_configuration.*.public_ip_address_id.@azurerm_public_ip.ip_address'),
  ],
  privateAddress: [
    'private_ip_address',
    ...each(AZURE_INTERFACES, 'private_ip_address', 'ip_configuration.*.private_ip_address'),
  ],
  tags: ['tags'],
};

const OPENSTACK_PORTS = [
  'network.*.port',
  'id.@openstack_networking_port_v2(device_id).id',
  'id.@openstack_compute_interface_attach_v2(instance_id).port_id',
];

const PROXMOX = { tags: ['tags'], template: 'template' };
const PROXMOX_STATIC = 'initialization.0.ip_config.*';

/** Equinix Metal was Packet, and then had a provider of its own. */
function metal(provider: string): MachineType {
  return {
    name: ['hostname'],
    address: ['access_public_ipv4', `id.@${provider}_ip_attachment(device_id).cidr_notation`],
    privateAddress: ['access_private_ipv4', 'access_public_ipv6', 'network.*.address'],
    tags: ['tags'],
  };
}

const VULTR: MachineType = {
  name: ['hostname', 'label'],
  address: ['main_ip', 'id.@vultr_reserved_ip(instance_id).subnet', 'v6_main_ip'],
  privateAddress: ['internal_ip'],
  tags: ['tag', 'tags'],
};

/**
 * An attached address comes before the machine's own where the cloud delivers it unaided. It comes after where the
 * machine must first be set up to answer on it, as at Hetzner, Vultr, Exoscale and Equinix Metal.
 */
export const MACHINE_TYPES: ReadonlyMap<string, MachineType> = new Map(
  Object.entries<MachineType>({
    aws_instance: aws('id'),
    aws_spot_instance_request: aws('spot_instance_id'),
    google_compute_instance: GOOGLE,
    google_compute_instance_from_template: GOOGLE,
    google_compute_instance_from_machine_image: GOOGLE,
    azurerm_linux_virtual_machine: AZURE,
    azurerm_windows_virtual_machine: AZURE,
    azurerm_virtual_machine: AZURE,
    openstack_compute_instance_v2: {
      name: ['name'],
      address: [
        'id.@openstack_compute_floatingip_associate_v2(instance_id).floating_ip',
        ...each(
          OPENSTACK_PORTS,
          '@openstack_networking_floatingip_associate_v2(port_id).floating_ip',
          '@openstack_networking_floatingip_v2(port_id).address',
        ),
        'floating_ip',
        'network.*.floating_ip',
        'id.@openstack_compute_floatingip_v2(instance_id).address',
        'access_ip_v4',
      ],
      privateAddress: ['network.*.fixed_ip_v4', 'access_ip_v6'],
      tags: ['tags', 'metadata'],
    },
    digitalocean_droplet: {
      name: ['name'],
      address: [
        ...['reserved_ip_assignment', 'floating_ip_assignment', 'reserved_ip', 'floating_ip'].map(
          (type) => `id.@digitalocean_${type}(droplet_id).ip_address`,
        ),
        'ipv4_address',
      ],
      privateAddress: ['ipv4_address_private'],
      tags: ['tags'],
    },
    vsphere_virtual_machine: {
      name: ['name'],
      address: [
        'default_ip_address',
        'guest_ip_addresses.*',
        'network_interface.*.ipv4_address',
        ...each(['clone.0.customize.0.network_interface.*'], 'ipv4_address', 'ipv6_address'),
        'extra_config["guestinfo.metadata"]',
      ],
      // A machine holds only the ids of its tags and attributes; their names are in other resources or data sources.
      tags: [
        {
          from: 'tags',
          key: 'value.@vsphere_tag.category_id.@vsphere_tag_category.name',
          value: 'value.@vsphere_tag.name',
        },
        { from: 'custom_attributes', key: 'key.@vsphere_custom_attribute.name', value: 'value' },
      ],
      metadata: ['custom_configuration_parameters', 'extra_config', 'custom_attributes'],
    },
    libvirt_domain: {
      name: ['name'],
      address: ['network_interface.*.addresses.*', 'cloudinit.@libvirt_cloudinit_disk.network_config'],
      tags: [],
    },
    proxmox_vm_qemu: {
      ...PROXMOX,
      name: ['name'],
      address: [
        'default_ipv4_address',
        'ssh_host',
        ...Array.from({ length: 16 }, (_, number) => `ipconfig${number}`),
        'os_network_config',
        'default_ipv6_address',
      ],
    },
    proxmox_lxc: { ...PROXMOX, name: ['hostname'], address: ['network.*.ip', 'network.*.ip6'] },
    proxmox_virtual_environment_vm: {
      ...PROXMOX,
      name: ['name'],
      address: [
        'ipv4_addresses.*.*',
        `${PROXMOX_STATIC}.ipv4.0.address`,
        'initialization.0.network_data_file_id.@proxmox_virtual_environment_file.source_raw.0.data',
        'ipv6_addresses.*.*',
        `${PROXMOX_STATIC}.ipv6.0.address`,
      ],
    },
    proxmox_virtual_environment_container: {
      ...PROXMOX,
      name: ['initialization.0.hostname'],
      // The reported addresses are by interface, in an order that puts docker0 before eth0.
      address: [`${PROXMOX_STATIC}.ipv4.0.address`, 'ipv4.eth0', 'ipv4.*', `${PROXMOX_STATIC}.ipv6.0.address`],
    },
    hcloud_server: {
      name: ['name'],
      address: [
        'ipv4_address',
        'id.@hcloud_primary_ip(assignee_id).ip_address',
        'id.@hcloud_floating_ip_assignment(server_id).floating_ip_id.@hcloud_floating_ip.ip_address',
        'id.@hcloud_floating_ip(server_id).ip_address',
        'ipv6_address',
      ],
      privateAddress: ['network.*.ip', 'id.@hcloud_server_network(server_id).ip'],
      tags: ['labels'],
    },
    softlayer_virtual_guest: {
      name: ['hostname', 'name'],
      address: ['ipv4_address'],
      privateAddress: ['ipv4_address_private'],
      tags: ['tags'],
    },
    triton_machine: { name: ['name'], address: ['primaryip', 'ips.*'], tags: ['tags'] },
    clc_server: {
      name: ['name', 'id'],
      address: ['public_ip_address', 'id.@clc_public_ip(server_id).id'],
      privateAddress: ['private_ip_address'],
      tags: ['metadata'],
    },
    ddcloud_server: {
      name: ['name'],
      address: ['public_ipv4', 'primary_adapter_ipv4.@ddcloud_nat(private_ipv4).public_ipv4'],
      privateAddress: ['primary_adapter_ipv4'],
      tags: [{ from: 'tag', key: 'value.name', value: 'value.value' }],
    },
    equinix_metal_device: metal('equinix_metal'),
    metal_device: metal('metal'),
    packet_device: metal('packet'),
    exoscale_compute_instance: {
      name: ['name'],
      address: ['public_ip_address', 'elastic_ip_ids.*.@exoscale_elastic_ip.ip_address', 'ipv6_address'],
      privateAddress: ['network_interface.*.ip_address'],
      tags: ['labels'],
    },
    exoscale_compute: {
      name: ['hostname', 'name', 'display_name'],
      address: ['ip_address', 'ip6_address'],
      tags: ['tags'],
    },
    linode_instance: {
      name: ['label'],
      address: ['ip_address', 'ipv4.0'],
      privateAddress: ['private_ip_address', 'interface.*.ipv4.0.vpc', 'interface.*.ipam_address', 'ipv6'],
      tags: ['tags'],
    },
    scaleway_instance_server: {
      name: ['name'],
      address: [
        'public_ip',
        'public_ips.*.address',
        ...each(['ip_id.@scaleway_instance_ip', 'id.@scaleway_instance_ip(server_id)'], 'address'),
        'ipv6_address',
      ],
      privateAddress: ['private_ip', 'private_ips.*.address'],
      tags: ['tags'],
    },
    scaleway_baremetal_server: {
      name: ['hostname', 'name'],
      address: ['ipv4.*.address', 'ips.*.address'],
      privateAddress: ['private_ips.*.address'],
      tags: ['tags'],
    },
    scaleway_server: {
      name: ['name'],
      address: ['id.@scaleway_ip(server).ip', 'public_ip'],
      privateAddress: ['private_ip'],
      tags: ['tags'],
    },
    vultr_instance: VULTR,
    vultr_bare_metal_server: VULTR,
    vultr_server: VULTR,
    // The provider ansible/ansible says name and variables, and nbering/ansible says inventory_hostname and vars.
    ansible_host: {
      name: ['name', 'inventory_hostname'],
      address: each(['variables', 'vars'], 'ansible_host', 'ansible_ssh_host'),
      tags: [],
      metadata: ['variables', 'vars'],
    },
  }),
);

export function pathsOfType({
  name,
  address,
  privateAddress = [],
  tags,
  metadata = [],
  template,
}: MachineType): string[] {
  const tagPaths = tags.flatMap((source) => (typeof source === 'string' ? source : Object.values(source)));
  return [...name, ...address, ...privateAddress, ...tagPaths, ...metadata, ...(template ? [template] : [])];
}
