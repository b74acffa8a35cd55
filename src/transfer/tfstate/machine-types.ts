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
}

const AWS: MachineType = {
  name: ['private_dns', 'id'],
  address: ['public_ip'],
  privateAddress: ['private_ip', 'ipv6_addresses.0'],
  tags: ['tags_all', 'tags'],
};

const GOOGLE: MachineType = {
  name: ['name'],
  address: ['network_interface.0.access_config.0.nat_ip', 'network_interface.0.access_config.0.assigned_nat_ip'],
  privateAddress: ['network_interface.0.network_ip', 'network_interface.0.address'],
  tags: ['tags', 'effective_labels', 'labels'],
  metadata: ['metadata'],
};

const AZURE: MachineType = {
  name: ['name'],
  address: ['public_ip_address'],
  privateAddress: ['private_ip_address'],
  tags: ['tags'],
};

/** The older Azure type has no address of its own: its network interface has. */
const AZURE_INTERFACES = ['primary_network_interface_id', 'network_interface_ids.0'].map(
  (id) => `${id}.@azurerm_network_interface`,
);

export const MACHINE_TYPES: ReadonlyMap<string, MachineType> = new Map(
  Object.entries<MachineType>({
    aws_instance: AWS,
    aws_spot_instance_request: { ...AWS, name: ['private_dns', 'spot_instance_id'] },
    google_compute_instance: GOOGLE,
    google_compute_instance_from_template: GOOGLE,
    azurerm_linux_virtual_machine: AZURE,
    azurerm_windows_virtual_machine: AZURE,
    azurerm_virtual_machine: {
      ...AZURE,
      address: AZURE_INTERFACES.map(
        (nic) => `${nic}.ip_configuration.*.public_ip_address_id.@azurerm_public_ip.ip_address`,
      ),
      privateAddress: AZURE_INTERFACES.map((nic) => `${nic}.private_ip_address`),
    },
    openstack_compute_instance_v2: {
      name: ['name'],
      address: ['floating_ip', 'access_ip_v4'],
      privateAddress: ['network.*.fixed_ip_v4', 'access_ip_v6'],
      tags: ['tags', 'metadata'],
    },
    digitalocean_droplet: {
      name: ['name'],
      address: ['ipv4_address'],
      privateAddress: ['ipv4_address_private'],
      tags: ['tags'],
    },
    vsphere_virtual_machine: {
      name: ['name'],
      address: ['default_ip_address', 'guest_ip_addresses.*', 'network_interface.*.ipv4_address'],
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
    libvirt_domain: { name: ['name'], address: ['network_interface.*.addresses.*'], tags: [] },
    proxmox_vm_qemu: { name: ['name'], address: ['default_ipv4_address', 'ssh_host'], tags: ['tags'] },
    proxmox_virtual_environment_vm: {
      name: ['name'],
      address: ['ipv4_addresses.*.*', 'initialization.0.ip_config.*.ipv4.0.address', 'ipv6_addresses.*.*'],
      tags: ['tags'],
    },
    hcloud_server: {
      name: ['name'],
      address: ['ipv4_address', 'ipv6_address'],
      privateAddress: ['network.*.ip'],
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
      address: ['public_ip_address'],
      privateAddress: ['private_ip_address'],
      tags: ['metadata'],
    },
    ddcloud_server: {
      name: ['name'],
      address: ['public_ipv4'],
      privateAddress: ['primary_adapter_ipv4'],
      tags: [{ from: 'tag', key: 'value.name', value: 'value.value' }],
    },
  }),
);
