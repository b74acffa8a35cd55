import { enforcedEnvironment } from '../environment.js';
import { DATA_PATH, NO_DATA, OPTIONS_PATH } from '../hiera-data.js';
import type { Classification } from '../types.js';
import { ExactValue, renderJson } from '../yaml/json.js';
import { equalValues, type Value } from '../yaml/value.js';
import type { Change, Shown } from './shapes.js';

type Values = ReadonlyMap<string, Value>;

export function show(value: Value): Shown {
  const exact = new ExactValue(value);
  return { value: exact, text: renderJson(exact) };
}

/** What Puppet would see change. */
export function differences(before: Classification, after: Classification): Change[] {
  const changes: Change[] = [];
  const note = (path: readonly string[], old: Value | undefined, next: Value | undefined): void => {
    if (equalValues(old, next)) return;
    changes.push({
      path,
      ...(old !== undefined && { before: show(old) }),
      ...(next !== undefined && { after: show(next) }),
    });
  };
  const noteEach = (path: readonly string[], old: Values, next: Values): void => {
    if (old === next) return;
    let shared = 0;
    for (const [name, value] of old) {
      const other = next.get(name);
      if (other !== undefined) shared++;
      if (other !== value) note([...path, name], value, other);
    }
    if (shared < next.size)
      for (const [name, value] of next) if (!old.has(name)) note([...path, name], undefined, value);
  };
  if (enforcedEnvironment(before) !== enforcedEnvironment(after))
    note(['environment'], before.environment, after.environment);
  for (const name of keysOf(before.classes, after.classes)) {
    const [old, next] = [before.classes.get(name), after.classes.get(name)];
    if (old && next) noteEach(['classes', name], old, next);
    else note(['classes', name], old, next);
  }
  // The order can decide a duplicate declaration.
  note(['classes'], sharedClasses(before, after), sharedClasses(after, before));
  noteEach(['parameters'], before.parameters, after.parameters);
  const [oldData, nextData] = [before.data ?? NO_DATA, after.data ?? NO_DATA];
  noteEach(DATA_PATH, oldData.values, nextData.values);
  noteEach(OPTIONS_PATH, oldData.lookupOptions, nextData.lookupOptions);
  return changes;
}

export function isOrderOfClasses({ path }: Change): boolean {
  return path.length === 1 && path[0] === 'classes';
}

function keysOf(one: Values, other: Values): Set<string> {
  return new Set([...one.keys(), ...other.keys()]);
}

function sharedClasses({ classes }: Classification, other: Classification): string[] {
  return [...classes.keys()].filter((name) => other.classes.has(name));
}
