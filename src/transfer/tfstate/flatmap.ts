import { type Attributes, MAX_DEPTH, membersOf } from './resource.js';

type Flat = [key: string, value: unknown][];

/** An index in a list, or a hash in a set. */
const INDEX = /^~?-?\d+$/;

/** Nests the attributes of a state before version 4, which are keys such as `tags.%` and `disk.0.size`. */
export function unflatten(flat: unknown): Attributes {
  return Object.fromEntries(nestedMembers(membersOf(flat), 0));
}

function nestedMembers(flat: Flat, depth: number): Flat {
  const scalars: Flat = [];
  const branches = new Map<string, Flat>();
  for (const [key, value] of flat) {
    const dot = depth < MAX_DEPTH ? key.indexOf('.') : -1;
    if (dot < 0) {
      scalars.push([key, value]);
      continue;
    }
    const branch = branches.get(key.slice(0, dot)) ?? [];
    branch.push([key.slice(dot + 1), value]);
    branches.set(key.slice(0, dot), branch);
  }
  return [...scalars, ...[...branches].map(([key, branch]): Flat[0] => [key, nest(branch, depth + 1)])];
}

function nest(flat: Flat, depth: number): unknown {
  const counter = flat.find(([key]) => key === '%' || key === '#')?.[0];
  const members = flat.filter(([key]) => key !== counter);
  if (counter === undefined) return Object.fromEntries(nestedMembers(members, depth));
  // Before version 3, maps were counted by "#" too. A map holds only scalars, so the dots are part of its keys.
  const isList = counter === '#' && members.every(([key]) => INDEX.test(key.split('.', 1)[0] ?? ''));
  if (!isList) return Object.fromEntries(members);
  return nestedMembers(members, depth)
    .sort(([one], [other]) => Number(one.replace('~', '')) - Number(other.replace('~', '')))
    .map(([, item]) => item);
}
