import type { Undecided } from './group-rules.js';
import type { Group, GroupSet } from './group-set.js';
import type { Candidate, Source } from './rule.js';

/** Which groups a node is in, as far as the sources that were asked can tell. */
export interface Selection {
  readonly set: GroupSet;
  readonly node: Candidate;
  /** With their ancestors, in the order of merging. */
  readonly groups: readonly Group[];
  /** Those that it joined by rule. */
  readonly matched: readonly Group[];
  /** Names that the host lists and no group has. */
  readonly missing: readonly string[];
  /** Groups that could change the answer, each with the sources that would tell. */
  readonly undecided: readonly Undecided[];
}

/** `listed` is undefined for a name with no host key, which joins no group unless one enrolls it. */
export function select(set: GroupSet, node: Candidate, listed: readonly string[] | undefined): Selection {
  const skipRules = set.unreadable || (!listed && !set.enrolls);
  const { matched: rules, undecided } = skipRules ? { matched: [], undecided: [] } : set.rules.judge(node);
  const matched = rules.map(({ group }) => group);
  if (!listed && !matched.some(enrolls)) {
    return {
      set,
      node,
      groups: [],
      matched: [],
      missing: [],
      undecided: undecided.filter(({ group }) => enrolls(group)),
    };
  }
  const members = new Set<Group>();
  const missing: string[] = [];
  const join = ({ lineage }: Group): void => {
    for (const ancestor of lineage) members.add(ancestor);
  };
  matched.forEach(join);
  for (const name of listed ?? []) {
    const group = set.get(name);
    if (group) join(group);
    else missing.push(name);
  }
  const groups = [...members].sort((one, other) => one.rank - other.rank);
  return { set, node, groups, matched, missing, undecided: undecided.filter(({ group }) => !members.has(group)) };
}

export function wantsSource({ undecided, node }: Selection, source: Source): boolean {
  return !node[source] && undecided.some(({ wants }) => wants === source || wants === 'both');
}

function enrolls({ document }: Group): boolean {
  return document.enroll;
}
