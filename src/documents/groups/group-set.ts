import { quoted } from '../../base/text/one-line.js';
import { GROUP_NAME_RULE, isGroupName } from '../group-name.js';
import type { Finding } from '../types.js';
import { GroupRules } from './group-rules.js';
import { missingGroup, place, problemOf } from './problem.js';
import type { GroupDocument, GroupReading } from './read-group.js';
import type { Rule } from './rule.js';
import type { Problem } from './shapes.js';

export const MAX_GROUP_DEPTH = 32;

/** A group with an unreadable rule, which is stored while a change that takes many writes is half made. */
export const RESTORE_MARKER = '_restore-in-progress';
const UNFINISHED_RESTORE: Finding = {
  message: 'a restore is under way, or a sync or a revert is, or one was interrupted',
  mend: 'let it finish, or run the same `puppet-enc restore`, `sync` or `revert` again',
};

const LOST: Finding = {
  message: 'the group vanished from the store in a sudden loss',
  mend: 'put the documents back with `puppet-enc restore`, or if that was meant, run `puppet-enc accept-loss`',
};

export interface StoredGroup extends GroupReading {
  /** As stored. */
  readonly name: string;
  readonly location: string;
  /** It vanished in a sudden loss. Its document only says which nodes it reached, and must never be served. */
  readonly lost?: boolean;
}

export interface Group extends StoredGroup {
  readonly kind: 'group';
  /** Its ancestors from the root down, as far as they can be followed, and then itself. */
  readonly lineage: readonly Group[];
  /** What is wrong with this group itself: its document, or its link to its parent. */
  readonly problem: Problem | undefined;
  /** Its place in the order of merging. */
  readonly rank: number;
}

export interface GroupRule {
  readonly group: Group;
  /** Its own rule and those of its ancestors. */
  readonly rule: Rule;
}

type Building = { -readonly [Key in keyof Group]: Group[Key] };

/** Every group, linked and indexed. Nothing in it depends on the order in which the groups were given. */
export class GroupSet {
  /** Tells this set from every other, without keeping it in memory. */
  readonly id = Symbol();
  /** In the order of merging: each tree from its root, with siblings by rising priority and then by name. */
  readonly groups: readonly Group[];
  readonly rules: GroupRules;
  readonly enrolls: boolean;
  /** Set when some rule cannot be read, which fails every node. */
  readonly unreadable: Problem | undefined;
  readonly #stored: readonly StoredGroup[];
  readonly #byName = new Map<string, Building>();
  readonly #duplicated = new Set<Group>();

  constructor(stored: readonly StoredGroup[], withRules?: ReadonlySet<string>) {
    this.#stored = stored.toSorted((one, other) => (one.name < other.name ? -1 : 1));
    for (const group of this.#stored) this.#add(group);
    const groups = [...this.#byName.values()];
    for (const group of groups) this.#link(group);
    this.groups = groups.sort(inMergingOrder);
    for (const [rank, group] of groups.entries()) group.rank = rank;

    const unreadable = groups.filter(({ document }) => document.rule === 'unreadable');
    const findings = unreadable.flatMap((group) => place(group, group.errors));
    const lead = "a group's rule cannot be read, so any node could be in it: ";
    const marker = unreadable.find(({ name }) => name === RESTORE_MARKER);
    if (marker) marker.problem = problemOf('source', place(marker, [UNFINISHED_RESTORE]));
    this.unreadable =
      marker?.problem ?? (unreadable.length > 0 ? problemOf('broken-group', findings, lead) : undefined);
    const ruled = groups.filter(
      ({ name, document }) => typeof document.rule === 'object' && (withRules?.has(name) ?? true),
    );
    this.rules = new GroupRules(ruled.map((group) => ({ group, rule: this.#wholeRule(group) })));
    this.enrolls = ruled.some(({ document }) => document.enroll);
  }

  get(name: string): Group | undefined {
    return this.#byName.get(name);
  }

  names(): Iterable<string> {
    return this.#byName.keys();
  }

  /** The set as it would be with one stored name replaced, added or removed. */
  with(name: string, group: StoredGroup | undefined): GroupSet {
    return this.withAll(new Map([[name, group]]));
  }

  withAll(changes: ReadonlyMap<string, StoredGroup | undefined>): GroupSet {
    const kept = this.#stored.filter(({ name }) => !changes.has(name));
    return new GroupSet([...kept, ...[...changes.values()].filter((group) => group !== undefined)]);
  }

  /** The same groups with some of their documents changed, where only those in `withRules` can be joined by a rule. */
  narrowed(change: (group: StoredGroup) => GroupDocument, withRules: ReadonlySet<string>): GroupSet {
    return new GroupSet(
      this.#stored.map((group) => ({ ...group, document: change(group) })),
      withRules,
    );
  }

  #add(stored: StoredGroup): void {
    const name = stored.name.toLowerCase();
    const duplicate = this.#byName.get(name);
    // With the spread first, Node 20 would give each group a hidden class of its own, which slows every lookup.
    const group: Building = { kind: 'group', lineage: [], problem: undefined, rank: 0, ...stored, name };
    if (!isGroupName(name)) {
      group.errors = [...group.errors, { message: `${quoted(name)} is not a group name`, mend: GROUP_NAME_RULE }];
    }
    if (duplicate) {
      // Either could be the one that is meant, so every node that either reaches must fail.
      const message = `its name differs from ${duplicate.location} only in letter case`;
      group.errors = [...group.errors, { message, mend: 'keep one, in lower case' }];
      const rules = rulesOf([duplicate, group]);
      const readable = duplicate.document.rule !== 'unreadable' && group.document.rule !== 'unreadable';
      group.document = { ...group.document, parent: undefined, rule: readable ? { op: 'or', rules } : 'unreadable' };
      this.#duplicated.add(group);
      if (duplicate.document.enroll) group.document = { ...group.document, enroll: true };
    }
    this.#byName.set(name, group);
  }

  #link(group: Building): void {
    const lineage: Group[] = [];
    let next: Group | undefined = group;
    for (; next && !lineage.includes(next) && lineage.length <= MAX_GROUP_DEPTH; next = this.#parentOf(next)) {
      lineage.push(next);
    }
    const link = this.#checkParent(group, lineage, next === group);
    const findings = place(group, link ? [...group.errors, link] : group.errors);
    const kind = group.errors.length === 0 && !this.#parentOf(group) ? 'missing-group' : 'invalid';
    group.problem = findings.length > 0 ? problemOf(kind, findings) : undefined;
    if (group.lost) group.problem = problemOf('lost', place(group, [LOST]));
    group.lineage = lineage.reverse();
  }

  /** Of two groups that differ only in letter case, either could be the ancestor, so neither's rule is applied. */
  #wholeRule(group: Group): Rule {
    return { op: 'and', rules: rulesOf(group.lineage.filter((one) => one === group || !this.#duplicated.has(one))) };
  }

  #parentOf({ document: { parent } }: Group): Group | undefined {
    return parent === undefined ? undefined : this.get(parent);
  }

  #checkParent(group: Group, upwards: readonly Group[], cyclic: boolean): Finding | undefined {
    const { parent } = group.document;
    if (parent === undefined || (this.get(parent) && !cyclic && upwards.length <= MAX_GROUP_DEPTH)) return undefined;
    const at = { path: 'parent', line: group.lineOf(['parent']) };
    if (!this.get(parent)) return missingGroup(parent, this.names(), at.path, at.line);
    if (!cyclic) {
      return { message: `groups nest past the limit of ${MAX_GROUP_DEPTH} levels`, mend: 'flatten the tree', ...at };
    }
    const cycle = [...upwards, group].map(({ name }) => name).join(' -> ');
    return { message: `the parents form a cycle, ${cycle}`, mend: 'remove "parent" from one of them', ...at };
  }
}

function rulesOf(groups: readonly Group[]): Rule[] {
  return groups.map(({ document }) => document.rule).filter((rule) => typeof rule === 'object');
}

function inMergingOrder(one: Group, other: Group): number {
  const fork = one.lineage.findIndex((ancestor, depth) => ancestor !== other.lineage[depth]);
  const [left, right] = [one.lineage[fork], other.lineage[fork]];
  if (!left || !right) return one.lineage.length - other.lineage.length;
  return left.document.priority - right.document.priority || (left.name < right.name ? -1 : 1);
}
