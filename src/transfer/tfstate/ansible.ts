import { fromJson } from '../../documents/yaml/json.js';
import type { Value } from '../../documents/yaml/value.js';
import { type Attributes, membersOf, type Resource, SENSITIVE, textOf } from './resource.js';

/** What the two Ansible providers say about a host or a group, over all the resources that name it. */
export interface Declaration {
  /** As written. */
  readonly name: string;
  /** A host's groups, or a group's children. */
  readonly groups: string[];
  readonly variables: Map<string, Value>;
}

export interface Declarations {
  readonly hosts: ReadonlyMap<string, Declaration>;
  readonly groups: ReadonlyMap<string, Declaration>;
  /** The resources of which something was left out, because it is sensitive. */
  readonly incomplete: readonly string[];
}

export const ANSIBLE_ATTRIBUTES: readonly string[] =
  'name inventory_hostname inventory_group_name groups children variables vars key value variable_priority'.split(' ');

const TYPE = /^ansible_(host|group)(_var)?$/;

export function declarationsIn(resources: readonly Resource[]): Declarations {
  const found = { hosts: new Map<string, Declaration>(), groups: new Map<string, Declaration>() };
  const incomplete: string[] = [];
  // Of two values for one variable, nbering/ansible takes the one with the higher priority.
  const priority = ({ type, attributes }: Resource): number =>
    Number(textOf(attributes.variable_priority) ?? (type.endsWith('_var') ? 60 : 50));
  const declaring = resources.filter(({ type, role }) => role === 'managed' && TYPE.test(type));
  for (const { address, type, attributes } of declaring.sort((one, other) => priority(one) - priority(other))) {
    const name = declaredName(attributes);
    const groups = membersOf(attributes.groups ?? attributes.children).map(([, group]) => group);
    const variables = type.endsWith('_var')
      ? [[attributes.key, attributes.value]]
      : membersOf(attributes.variables ?? attributes.vars);
    if (name === undefined || [groups, variables].flat(2).includes(SENSITIVE)) incomplete.push(address);
    if (name === undefined) continue;

    const byName = type.startsWith('ansible_host') ? found.hosts : found.groups;
    const declaration: Declaration = byName.get(name) ?? { name, groups: [], variables: new Map() };
    byName.set(name, declaration);
    for (const group of groups) if (typeof group === 'string' && group !== '') declaration.groups.push(group);
    for (const [key, value] of variables) {
      if (typeof key === 'string' && textOf(value) !== undefined) declaration.variables.set(key, fromJson(value));
    }
  }
  return { ...found, incomplete };
}

export function declaredName({ name, inventory_hostname, inventory_group_name }: Attributes): string | undefined {
  return textOf(name ?? inventory_hostname ?? inventory_group_name) || undefined;
}
