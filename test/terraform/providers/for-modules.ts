// Stand-ins for the providers that the modules use, with only the arguments in use.
import { randomBytes } from 'node:crypto';
import { blocks, computed, optional, required, STRINGS } from './fields.js';

const id = computed();
const randomHex = (bytes) => randomBytes(bytes).toString('hex');

/** Writes to a real Consul. Like hashicorp/consul, it updates in place, and deletes a key only when asked to. */
export function consulProvider(consul) {
  const write = async (before, after) => {
    for (const { path, value } of after) await consul.api('PUT', `kv/${path}`, value);
    const dropped = before.filter((key) => key.delete && !after.some(({ path }) => path === key.path));
    for (const { path } of dropped) await consul.api('DELETE', `kv/${path}`);
  };
  const refresh = async (key) => {
    const reply = await consul.api('GET', `kv/${key.path}?raw`);
    return { ...key, value: reply.status === 404 ? '' : reply.text };
  };
  const consul_keys = {
    fields: { id, key: blocks({ path: required(), value: optional(), delete: optional('bool') }, 'set') },
    create: ({ key }) => write([], key).then(() => ({ id: 'consul' })),
    read: async ({ key }) => ({ key: await Promise.all(key.map(refresh)) }),
    update: (before, after) => write(before.key, after.key),
    delete: ({ key }) => write(key, []),
  };
  return { resources: { consul_keys } };
}

export function nullProvider() {
  const null_resource = {
    fields: { id, triggers: optional(STRINGS) },
    replacedBy: () => ['triggers'],
    create: () => ({ id: randomHex(8) }),
  };
  return { resources: { null_resource } };
}

export function randomProvider() {
  const keepers = optional(STRINGS);
  const random_id = {
    fields: { id, keepers, byte_length: required('number'), prefix: optional(), hex: computed() },
    replacedBy: () => ['keepers', 'byte_length', 'prefix'],
    create: ({ prefix, byte_length }) => ({ id: randomHex(8), hex: (prefix ?? '') + randomHex(byte_length) }),
  };
  const result = { ...computed(), sensitive: true };
  const random_password = {
    fields: { id, keepers, length: required('number'), special: optional('bool'), result },
    replacedBy: () => ['keepers', 'length', 'special'],
    create: ({ length }) => ({ id: 'none', result: randomHex(length).slice(length) }),
  };
  return { resources: { random_id, random_password } };
}
