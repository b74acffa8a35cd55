import type { GroupPage, GroupRow } from '../fleet/shapes.js';
import type { Ask } from './api.js';

export interface Branch {
  readonly group: GroupRow;
  readonly children: readonly Branch[];
}

export async function loadGroups(ask: Ask): Promise<GroupRow[]> {
  const groups: GroupRow[] = [];
  let after: string | undefined;
  do {
    const page: GroupPage = await ask('v1/groups', { query: { after, limit: 5000 } });
    groups.push(...page.groups);
    after = page.next;
  } while (after !== undefined);
  return groups;
}

/**
 * The groups that `wanted` accepts, under their ancestors. A group whose parent is missing, or that is part of a
 * cycle, is shown as a root, so that none is lost.
 */
export function buildTree(groups: readonly GroupRow[], wanted: (group: GroupRow) => boolean): Branch[] {
  const names = new Set(groups.map(({ name }) => name.toLowerCase()));
  const childrenOf = new Map<string | undefined, GroupRow[]>();
  for (const group of groups) {
    const parent = names.has(group.parent ?? '') ? group.parent : undefined;
    if (!childrenOf.get(parent)?.push(group)) childrenOf.set(parent, [group]);
  }
  const placed = new Set<GroupRow>();
  const grow = (group: GroupRow): Branch[] => {
    if (placed.has(group)) return [];
    placed.add(group);
    const children = childrenOf.get(group.name.toLowerCase())?.flatMap(grow) ?? [];
    return children.length > 0 || wanted(group) ? [{ group, children }] : [];
  };
  return [...(childrenOf.get(undefined) ?? []), ...groups].flatMap(grow);
}
