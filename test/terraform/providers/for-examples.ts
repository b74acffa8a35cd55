// Stand-ins for the providers that only the examples use. Each argument is in that provider's documentation:
// look one up before you add it.
import { randomBytes } from 'node:crypto';
import { request } from '../../support/service.js';
import { blocks, computed, optional, required, STRINGS } from './fields.js';

const id = computed();

/** A machine that tells the test's `cloud.create` and `cloud.delete`, which may boot it or throw. */
function machine(cloud, fields, replacedBy, attributes = {}) {
  return {
    fields: { id, ...fields },
    replacedBy,
    async create(values) {
      const created = { id: `i-${randomBytes(4).toString('hex')}`, ...attributes };
      await cloud.create?.({ ...values, ...created }, created);
      return created;
    },
    delete: (values) => cloud.delete?.(values),
  };
}

export function awsProvider(cloud) {
  const fields = {
    ami: optional(),
    instance_type: optional(),
    subnet_id: optional(),
    tags: optional(STRINGS),
    user_data: optional(),
    user_data_replace_on_change: optional('bool'),
    private_ip: computed(),
  };
  const replacedBy = (after) => ['ami', 'subnet_id', ...(after.user_data_replace_on_change ? ['user_data'] : [])];
  const aws_instance = machine(cloud, fields, replacedBy, { private_ip: '192.0.2.10' });
  return { settings: { region: optional() }, resources: { aws_instance } };
}

export function vsphereProvider(cloud) {
  const lookUp = (fields = {}, found = {}) => ({
    fields: { id, name: required(), datacenter_id: optional(), ...fields },
    read: ({ name }) => ({ id: `id-of-${name}`, ...found }),
  });
  const template = {
    guest_id: computed(),
    firmware: computed(),
    scsi_type: computed(),
    network_interface_types: computed(['list', 'string']),
    disks: computed(['list', ['object', { size: 'number', thin_provisioned: 'bool' }]]),
  };
  const fields = {
    name: required(),
    resource_pool_id: required(),
    datastore_id: optional(),
    num_cpus: optional('number'),
    memory: optional('number'),
    guest_id: optional(),
    firmware: optional(),
    scsi_type: optional(),
    extra_config: optional(STRINGS),
    network_interface: blocks({ network_id: required(), adapter_type: optional() }),
    disk: blocks({ label: required(), size: optional('number'), thin_provisioned: optional('bool') }),
    clone: blocks({ template_uuid: required() }),
  };
  return {
    resources: { vsphere_virtual_machine: machine(cloud, fields, () => ['clone']) },
    sources: {
      vsphere_datacenter: lookUp(),
      vsphere_datastore: lookUp(),
      vsphere_network: lookUp(),
      vsphere_compute_cluster: lookUp({ resource_pool_id: computed() }, { resource_pool_id: 'pool' }),
      vsphere_virtual_machine: lookUp(template, {
        network_interface_types: ['vmxnet3'],
        disks: [{ size: 20, thin_provisioned: true }],
      }),
    },
  };
}

export function dnsProvider() {
  const record = (fields) => ({
    fields: { id, zone: required(), name: optional(), ttl: optional('number'), ...fields },
    create: ({ name, zone }) => ({ id: `${name}.${zone}` }),
  });
  return {
    settings: { update: blocks({ server: optional() }) },
    resources: {
      dns_a_record_set: record({ addresses: required(['set', 'string']) }),
      dns_ptr_record: record({ ptr: required() }),
    },
  };
}

export function httpProvider() {
  const http = {
    fields: { url: required(), request_headers: optional(STRINGS), response_body: computed() },
    async read({ url, request_headers: headers }) {
      const { origin, pathname } = new URL(url);
      return { response_body: (await request(origin, pathname, { headers })).text };
    },
  };
  return { sources: { http } };
}
