// The arguments that were compared with each provider's documentation or source, and the attributes that may be read.
// Look an argument up before you add it. `!` marks a required one, and `block.name` one inside a nested block.

const LOOK_UP = 'name! datacenter_id';

export const CHECKED = {
  // hashicorp/consul: consul/resource_consul_keys.go
  'provider.consul': {},
  consul_keys: { takes: 'key key.path! key.value key.delete' },

  // hashicorp/null, and hashicorp/random: docs/resources/{id,password}.md
  null_resource: { takes: 'triggers', gives: 'triggers' },
  random_id: { takes: 'byte_length! keepers prefix', gives: 'hex prefix' },
  random_password: { takes: 'length! special keepers', gives: 'result' },

  // hashicorp/dns: docs/index.md, docs/resources/{a_record_set,ptr_record}.md
  'provider.dns': { takes: 'update update.server' },
  dns_a_record_set: { takes: 'zone! addresses! name ttl' },
  dns_ptr_record: { takes: 'zone! ptr! name ttl' },

  // hashicorp/http: docs/data-sources/http.md
  'data.http': { takes: 'url! request_headers', gives: 'response_body' },

  // hashicorp/aws: the aws_instance page
  'provider.aws': { takes: 'region' },
  aws_instance: {
    takes: 'ami instance_type subnet_id tags user_data user_data_replace_on_change',
    gives: 'id private_ip',
  },

  // vmware/vsphere: the provider's documentation, with its examples
  'provider.vsphere': {},
  'data.vsphere_datacenter': { takes: 'name', gives: 'id' },
  'data.vsphere_compute_cluster': { takes: LOOK_UP, gives: 'resource_pool_id' },
  'data.vsphere_datastore': { takes: LOOK_UP, gives: 'id' },
  'data.vsphere_network': { takes: LOOK_UP, gives: 'id' },
  'data.vsphere_virtual_machine': {
    takes: LOOK_UP,
    gives: 'id guest_id firmware scsi_type network_interface_types disks.size disks.thin_provisioned',
  },
  vsphere_virtual_machine: {
    takes: `name! resource_pool_id! datastore_id num_cpus memory guest_id firmware scsi_type extra_config
      network_interface network_interface.network_id! network_interface.adapter_type
      disk disk.label! disk.size disk.thin_provisioned clone clone.template_uuid!`,
    gives: 'id',
  },
};

/** The language's own arguments, as of Terraform 0.13. */
export const LANGUAGE = {
  var: 'description! type! default validation validation.condition! validation.error_message!',
  output: 'description! value! sensitive depends_on',
  resource: 'count depends_on lifecycle lifecycle.ignore_changes provisioner',
  'local-exec': 'command! when interpreter environment',
};
