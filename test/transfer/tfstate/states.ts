import { json } from 'node:stream/consumers';
import { fillFromStates } from '../../../src/transfer/inventory/from-states.js';
import { Inventory } from '../../../src/transfer/inventory/inventory.js';
import { attributesNeeded, findMachines } from '../../../src/transfer/tfstate/find-machines.js';
import { NO_MAPPING, readMapping } from '../../../src/transfer/tfstate/mapping.js';
import { StateReader } from '../../../src/transfer/tfstate/read-state.js';

/** A version 4 resource with one instance. `more` adds to the instance, or sets its `module` and `mode`. */
export function resource(type, name, attributes, { module, mode = 'managed', ...more } = {}) {
  return { module, mode, type, name, instances: [{ attributes, ...more }] };
}

/** An AWS machine whose resource and Name tag are both `name`. */
export function aws(name, tags = { puppet_classes: 'base' }, attributes = {}) {
  return resource('aws_instance', name, { id: `i-${name}`, tags: { Name: name, ...tags }, ...attributes });
}

export function stateOf(resources, more = {}) {
  return JSON.stringify({ version: 4, serial: 1, lineage: 'lineage-a', resources, ...more }, null, 2);
}

/** The same resources, as `terraform show -json` prints them. */
export function shownOf(resources) {
  const shown = resources.map(({ instances: [{ attributes }], ...rest }) => ({ ...rest, values: attributes }));
  return JSON.stringify({ format_version: '1.0', values: { root_module: { resources: shown } } });
}

/** Reads a state in chunks of the given size, as it would come from a pipe. */
export function readState(state, needed = new Set(['*']), chunkSize = 997) {
  const bytes = Buffer.from(state);
  const reader = new StateReader('test.tfstate', needed);
  for (let at = 0; at < bytes.length; at += chunkSize) reader.write(bytes.subarray(at, at + chunkSize));
  return reader.end();
}

export function contentsOf(state, { mapping, ...naming } = {}) {
  const rules = mapping === undefined ? NO_MAPPING : readMapping(Buffer.from(mapping), 'mapping.yaml');
  return findMachines(readState(state, attributesNeeded(rules)), rules, { address: 'public', ...naming });
}

/** The JSON inventory of some states, with its warnings. */
export async function inventoryOf(states, { allowed = [], ...options } = {}) {
  const inventory = new Inventory('json', allowed);
  const warnings = fillFromStates(
    inventory,
    [states].flat().map((state) => contentsOf(state, options)),
  );
  const { _meta, ...groups } = await json((await inventory.finish()).chunks());
  const addresses = Object.fromEntries(Object.entries(_meta.hostvars).map(([name, own]) => [name, own.ansible_host]));
  return { hosts: _meta.hostvars, addresses, groups, warnings };
}

/** A Value as plain data, for comparing. */
export function plain(value) {
  if (value instanceof Map) return Object.fromEntries([...value].map(([key, item]) => [key, plain(item)]));
  if (Array.isArray(value)) return value.map(plain);
  return typeof value === 'bigint' ? Number(value) : value;
}
