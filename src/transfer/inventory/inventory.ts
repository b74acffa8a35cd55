import { eachInSlices } from '../../base/async/slices.js';
import { enforcedEnvironment } from '../../documents/environment.js';
import { isList, isMap, type Value } from '../../documents/yaml/value.js';
import type { Declaration } from '../tfstate/ansible.js';
import { LAYOUTS } from './formats.js';
import { HeldText } from './held-text.js';
import type { Member } from './member.js';
import { FIXED_GROUPS, IMPLICIT_GROUPS, type NameRequest, Names, toIdentifier, UNCLASSIFIED } from './names.js';
import type { Format } from './values.js';
import { aliasOf, asVariables, variablesOf } from './variables.js';

const RESERVED_GROUPS: readonly string[] = [...FIXED_GROUPS, '_meta', 'localhost'];
const PREFIXES = { group: '', class: 'class_', environment: 'env_', tag: 'tag_' } as const;

interface Group extends NameRequest {
  readonly hosts: string[];
  readonly children: Set<Group>;
  hasParent: boolean;
  declaredAs?: string;
}

/** An Ansible inventory, built a host at a time. Each host is rendered as it comes, and only its text is kept. */
export class Inventory {
  /** The hosts that could not be classified. */
  readonly unclassified: string[] = [];
  readonly #format: Format;
  readonly #allowed: readonly string[];
  readonly #aliases = new Set<string>();
  readonly #groups = new Map<string, Group>();
  readonly #names = new Names((name) => RESERVED_GROUPS.includes(name) || this.#aliases.has(name));
  readonly #ungrouped: string[] = [];
  /** The parameters of declared groups, by the group's written name. */
  readonly #parameters = new Map<string, Map<string, Value>>();
  readonly #text: HeldText;

  constructor(format: Format, allowedVariables: readonly string[], text = new HeldText()) {
    this.#format = format;
    this.#allowed = allowedVariables;
    this.#text = text;
    text.write(LAYOUTS[format].opening);
  }

  /** Declares one of our groups, once. Parents must form no cycle. */
  addGroup(name: string, parent: string | undefined): void {
    const group = this.#group('group', name);
    if (parent === undefined) return;
    this.#group('group', parent).children.add(group);
    group.hasParent = true;
  }

  /** Adds what an `ansible_group` says. Gives the children that were left out, because Ansible refuses a cycle. */
  declareGroup({ name, groups, variables }: Declaration): string[] {
    this.#parameters.set(name, new Map([...(this.#parameters.get(name) ?? []), ...variables]));
    const parent = IMPLICIT_GROUPS.includes(name) ? undefined : this.#group('group', name);
    const refused: string[] = [];
    for (const child of groups.filter((group) => !IMPLICIT_GROUPS.includes(group))) {
      if (parent && descendantsOf(this.#group('group', child)).has(parent)) refused.push(child);
      else this.addGroup(child, parent && name);
    }
    if (parent) parent.declaredAs = name;
    return refused;
  }

  /** With `again`, which gives the same member, the host's text need not be kept. */
  addHost(member: Member, again?: () => Member): void {
    const alias = aliasOf(member.name);
    const isFirst = this.#aliases.size === 0;
    const textOf = (one: Member): string => LAYOUTS[this.#format].host(alias, variablesOf(one, this.#allowed), isFirst);
    this.#text.write(textOf(member), again && (() => textOf(again())));
    this.#aliases.add(alias);
    // Such a host joins no other group, so that no play reaches it by its tags without its variables.
    if (!member.classification) {
      this.unclassified.push(alias);
      return;
    }
    const { classes } = member.classification;
    const environment = enforcedEnvironment(member.classification);
    const groups = new Set([
      ...member.groups.map((name) => this.#group('group', name)),
      ...[...classes.keys()].map((name) => this.#group('class', name)),
      ...(environment === undefined ? [] : [this.#group('environment', environment)]),
      ...tagsIn(member.meta.get('tags')).map((words) => this.#group('tag', ...words)),
    ]);
    for (const group of groups) group.hosts.push(alias);
    if (groups.size === 0) this.#ungrouped.push(alias);
  }

  /** Ends the inventory, and gives its text. */
  async finish(): Promise<HeldText> {
    await eachInSlices(this.#ending(), (text) => this.#text.write(text));
    return this.#text;
  }

  *#ending(): Generator<string> {
    const layout = LAYOUTS[this.#format];
    const roots = ['ungrouped', UNCLASSIFIED];
    yield layout.middle;
    for (const group of this.#groups.values()) {
      const name = this.#names.of(group);
      if (!group.hasParent) roots.push(name);
      const children = [...group.children].map((child) => this.#names.of(child));
      yield* layout.group({ name, hosts: group.hosts, children, variables: this.#variablesOf(group.declaredAs) });
    }
    yield* layout.group({ name: UNCLASSIFIED, hosts: this.unclassified, children: [] });
    yield* layout.group({
      name: 'ungrouped',
      hosts: this.#ungrouped,
      children: [],
      variables: this.#variablesOf('ungrouped'),
    });
    yield* layout.group({ name: 'all', hosts: [], children: roots, variables: this.#variablesOf('all') });
    yield layout.closing;
  }

  #variablesOf(declared = ''): Map<string, Value> | undefined {
    const parameters = this.#parameters.get(declared);
    return parameters && asVariables(parameters, this.#allowed);
  }

  #group(kind: keyof typeof PREFIXES, ...words: string[]): Group {
    const id = JSON.stringify([kind, ...words]);
    const known = this.#groups.get(id);
    if (known) return known;
    const written = PREFIXES[kind] + words.join('_');
    const wanted = toIdentifier(written);
    const rank = (kind === 'group' ? 2 : 0) + (wanted === written ? 1 : 0);
    const group: Group = { id, wanted, rank, hosts: [], children: new Set(), hasParent: false };
    this.#groups.set(id, group);
    this.#names.add(group);
    return group;
  }
}

/** The group itself is among them. */
function descendantsOf(group: Group): Set<Group> {
  const found = new Set([group]);
  for (const { children } of found) for (const child of children) found.add(child);
  return found;
}

/** The words of each tag's group. The `puppet_*` tags have had their effect already. */
function tagsIn(tags: Value | undefined): string[][] {
  const isWord = (value: Value): boolean => typeof value !== 'object' && value !== '';
  if (!isMap(tags)) return (isList(tags) ? tags : [tags ?? null]).filter(isWord).map((tag) => [`${tag}`]);
  return [...tags]
    .filter(([key]) => !/^puppet_(classes|groups|environment|certname)$/.test(`${key}`))
    .map(([key, value]) => (isWord(value) ? [`${key}`, `${value}`] : [`${key}`]));
}
