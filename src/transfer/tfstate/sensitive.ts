import { type Attributes, isRecord, MAX_DEPTH, memberOf, membersOf, SENSITIVE } from './resource.js';

type Steps = readonly string[];

/** A version 4 state lists sensitive paths, each step being a name or a typed index. */
export function pathsInState(marks: unknown): Steps[] {
  return membersOf(marks).map(([, path]) =>
    membersOf(path).map(([, step]) => {
      const value = memberOf(step, 'value');
      const key = isRecord(value) ? value.value : value;
      return typeof key === 'object' ? '' : String(key);
    }),
  );
}

/** `terraform show -json` mirrors the attributes, with `true` at each sensitive place. */
export function pathsInShowJson(mirror: unknown, above: Steps = []): Steps[] {
  if (mirror === true || above.length > MAX_DEPTH) return [above];
  return membersOf(mirror).flatMap(([key, below]) => pathsInShowJson(below, [...above, key]));
}

/** A copy with SENSITIVE for every scalar at or below the paths. Keys stay, so that a reader can tell what it lacks. */
export function conceal(attributes: Attributes, paths: readonly Steps[]): Attributes {
  return concealBelow(attributes, paths, 0) as Attributes;
}

function concealBelow(value: unknown, paths: readonly Steps[], depth: number): unknown {
  if (paths.length === 0 || value === null) return value;
  if (typeof value !== 'object' || depth > MAX_DEPTH) return SENSITIVE;
  // A path that leads to no member, as one into a set does, conceals them all.
  const leadsTo = (key: string, step: string | undefined): boolean =>
    step === undefined || step === key || (Array.isArray(value) && memberOf(value, step) === undefined);
  const members = membersOf(value).map(([key, member]): [string, unknown] => {
    const onward = paths.filter((path) => leadsTo(key, path[depth]));
    return [key, concealBelow(member, onward, depth + 1)];
  });
  return Array.isArray(value) ? members.map(([, member]) => member) : Object.fromEntries(members);
}
