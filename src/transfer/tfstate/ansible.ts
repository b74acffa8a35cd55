import { groupBy } from '../../base/group-by.js';
import { fromJson } from '../../documents/yaml/json.js';
import type { Value } from '../../documents/yaml/value.js';
import { type Attributes, membersOf, type Resource, SENSITIVE, textOf } from './resource.js';

/** What the two Ansible providers say about a host or a group, with the variables that other resources add. */
export interface Declaration {
  /** As written. */
  readonly name: string;
  /** A host's groups, or a group's children. */
  readonly groups: string[];
  readonly variables: Map<string, Value>;
}

export interface Declarations {
  /** By the address of the `ansible_host`. */
  readonly hosts: ReadonlyMap<string, Declaration>;
  readonly groups: ReadonlyMap<string, Declaration>;
  /** The resources of which something was left out, because it is sensitive. */
  readonly incomplete: readonly string[];
}

export const ANSIBLE_ATTRIBUTES: readonly string[] =
  'name inventory_hostname inventory_group_name groups children variables vars key value variable_priority'.split(' ');

const TYPE = /^ansible_(host|group)(_var)?$/;

export function declarationsIn(resources: readonly Resource[]): Declarations {
  const incomplete: string[] = [];
  // Of two values for one variable, nbering/ansible takes the one with the higher priority.
  const priority = ({ type, attributes }: Resource): number =>
    Number(textOf(attributes.variable_priority) ?? (type.endsWith('_var') ? 60 : 50));
  const declaring = resources.filter(({ type, role }) => role === 'managed' && TYPE.test(type));
  const blank = (name: string): Declaration => ({ name, groups: [], variables: new Map() });
  const hosts = new Map<string, Declaration>();
  const groupsByName = new Map<string, Declaration>();
  for (const { address, type, attributes } of declaring) {
    const name = declaredName(attributes);
    if (name !== undefined && type === 'ansible_host') hosts.set(address, blank(name));
    if (name !== undefined && type.startsWith('ansible_group')) groupsByName.set(name, blank(name));
  }
  const hostsByName = groupBy([...hosts.values()], ({ name }) => name);
  const subjectsOf = ({ address, type }: Resource, name: string): Declaration[] =>
    type === 'ansible_host_var'
      ? (hostsByName.get(name) ?? [])
      : [hosts.get(address) ?? groupsByName.get(name) ?? []].flat();

  for (const resource of declaring.sort((one, other) => priority(one) - priority(other))) {
    const { address, type, attributes } = resource;
    const name = declaredName(attributes);
    const groups = membersOf(attributes.groups ?? attributes.children).map(([, group]) => group);
    const variables = type.endsWith('_var')
      ? [[attributes.key, attributes.value]]
      : membersOf(attributes.variables ?? attributes.vars);
    if (name === undefined || [groups, variables].flat(2).includes(SENSITIVE)) incomplete.push(address);
    for (const declaration of name === undefined ? [] : subjectsOf(resource, name)) {
      for (const group of groups) if (typeof group === 'string' && group !== '') declaration.groups.push(group);
      for (const [key, value] of variables) {
        if (typeof key === 'string' && textOf(value) !== undefined) declaration.variables.set(key, fromJson(value));
      }
    }
  }
  return { hosts, groups: groupsByName, incomplete };
}

function declaredName({ name, inventory_hostname, inventory_group_name }: Attributes): string | undefined {
  return textOf(name ?? inventory_hostname ?? inventory_group_name) || undefined;
}
