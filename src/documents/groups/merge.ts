import { DATA_PATH, hieraData, OPTIONS_PATH } from '../hiera-data.js';
import type { Classification, LineFinder } from '../types.js';
import { JoinedMap } from '../yaml/joined-map.js';
import { equalValues, type Value } from '../yaml/value.js';
import type { Group } from './group-set.js';
import type { Origin } from './shapes.js';

/** A host's document, or a group's. */
export type Layer = Group | (Origin & { readonly document: Classification; readonly lineOf: LineFinder });

export interface Assignment {
  readonly layer: Layer;
  readonly value: Value;
}

/** Every assignment of one parameter, of one Hiera key, or of the environment. */
export interface MergedKey {
  readonly path: readonly string[];
  readonly assignments: readonly Assignment[];
  /** The assignments that nothing beats. More than one only when they disagree. */
  readonly best: readonly Assignment[];
}

export interface Merged {
  /** It lacks any value in conflict, and must then not be served. */
  readonly classification: Classification;
  readonly conflicts: readonly MergedKey[];
}

type Values = ReadonlyMap<string, Value>;

const NO_VALUES: Values = new Map();
/** A map with so many keys is worth not copying for each node. */
const LARGE_KEYS = 200;

/** Merges groups, in their order, and then the host. A class or a parameter keeps the place where it first appears. */
export function merge(layers: readonly Layer[]): Merged {
  const conflicts: MergedKey[] = [];
  const classification = mergeEachMap(layers, (prefix, valuesOf) => {
    const maps: Values[] = [];
    for (const layer of layers) {
      const values = valuesOf(layer);
      if (values?.size) maps.push(values);
    }
    if (maps.length < 2) return maps[0] ?? NO_VALUES;
    const largeAt = placeOfLargeMap(maps);
    const [head, tail] = [new Map<string, Value>(), new Map<string, Value>()];
    const contested = new Set<string>();
    maps.forEach((values, at) => {
      if (at === largeAt) return;
      values.forEach((value, name) => {
        if (head.has(name) || tail.has(name)) contested.add(name);
        else (at < largeAt ? head : tail).set(name, value);
      });
    });
    // Most keys are set once, so only the others are worth a closer look.
    for (const name of contested) {
      const key = mergedKey(layers, prefix, name, valuesOf);
      const merged = head.has(name) ? head : tail;
      if (key.best.length > 1) conflicts.push(key);
      if (key.best[0] && key.best.length === 1) merged.set(name, key.best[0].value);
      else merged.delete(name);
    }
    const large = maps[largeAt];
    return large ? new JoinedMap([head, large, tail]) : head;
  });
  return { classification, conflicts };
}

/** Where the largest map is, if it is large and no other sets any of its keys. Otherwise, past the end. */
function placeOfLargeMap(maps: readonly Values[]): number {
  const largest = maps.reduce((one, other) => (other.size > one.size ? other : one));
  if (largest.size < LARGE_KEYS) return maps.length;
  const place = maps.indexOf(largest);
  const overlaps = maps.some((values, at) => at !== place && [...values.keys()].some((name) => largest.has(name)));
  return overlaps ? maps.length : place;
}

/** Every key that a merge sets, in its order. */
export function mergedKeys(layers: readonly Layer[]): MergedKey[] {
  const keys: MergedKey[] = [];
  mergeEachMap(layers, (prefix, valuesOf) => {
    const names = new Set(layers.flatMap((layer) => [...(valuesOf(layer)?.keys() ?? [])]));
    for (const name of names) keys.push(mergedKey(layers, prefix, name, valuesOf));
    return NO_VALUES;
  });
  return keys;
}

/** Builds a classification from one call for each of its maps: the environment, each class, the parameters and the data. */
function mergeEachMap(
  layers: readonly Layer[],
  mergeMap: (prefix: readonly string[], valuesOf: (layer: Layer) => Values | undefined) => Values,
): Classification {
  const environment = mergeMap([], ({ document }) =>
    document.environment === undefined ? undefined : new Map([['environment', document.environment]]),
  ).get('environment');
  const classes = new Map<string, Values>();
  for (const layer of layers) {
    for (const name of layer.document.classes.keys()) {
      if (!classes.has(name))
        classes.set(
          name,
          mergeMap(['classes', name], ({ document }) => document.classes.get(name)),
        );
    }
  }
  const parameters = mergeMap(['parameters'], ({ document }) => document.parameters);
  const merged = typeof environment === 'string' ? { classes, parameters, environment } : { classes, parameters };
  if (!layers.some(({ document }) => document.data)) return merged;
  const values = mergeMap(DATA_PATH, ({ document }) => document.data?.values);
  const lookupOptions = mergeMap(OPTIONS_PATH, ({ document }) => document.data?.lookupOptions);
  return { data: hieraData(values, lookupOptions), ...merged };
}

function mergedKey(
  layers: readonly Layer[],
  prefix: readonly string[],
  name: string,
  valuesOf: (layer: Layer) => Values | undefined,
): MergedKey {
  const assignments = layers.flatMap((layer) => {
    const value = valuesOf(layer)?.get(name);
    return value === undefined ? [] : { layer, value };
  });
  return { path: [...prefix, name], assignments, best: bestOf(assignments) };
}

/** Why one layer's value beats another's, if it does. */
export function beats(one: Layer, other: Layer): 'host' | 'child' | 'priority' | undefined {
  if (one === other || !('lineage' in other)) return undefined;
  if (!('lineage' in one)) return 'host';
  if (one.lineage.includes(other)) return 'child';
  return !other.lineage.includes(one) && one.document.priority > other.document.priority ? 'priority' : undefined;
}

function bestOf(assignments: readonly Assignment[]): readonly Assignment[] {
  if (assignments.length === 1) return assignments;
  const unbeaten = assignments.filter(
    (assignment) => !assignments.some((other) => beats(other.layer, assignment.layer)),
  );
  const best = unbeaten.length > 0 ? unbeaten : bestInCycle(assignments);
  return best.every(({ value }) => equalValues(value, best[0]?.value)) ? best.slice(0, 1) : best;
}

/**
 * A child beats its parent, whose priority beats a third group, whose priority beats the child. The rules pick
 * no winner there, so the last descendant of the highest-priority group must agree with the group that beats it.
 */
function bestInCycle(assignments: readonly Assignment[]): Assignment[] {
  const priorityOf = ({ layer }: Assignment): number => ('lineage' in layer ? layer.document.priority : 0);
  const isChildOf = (one: Assignment, other: Assignment): boolean => beats(one.layer, other.layer) === 'child';
  const leaves = assignments.filter((assignment) => !assignments.some((other) => isChildOf(other, assignment)));
  const top = Math.max(...leaves.map(priorityOf));
  const strong = assignments.filter((assignment) => priorityOf(assignment) > top);
  const descendants = leaves.filter((leaf) => strong.some((assignment) => isChildOf(leaf, assignment)));
  const bestDescendant = Math.max(...descendants.map(priorityOf));
  return leaves.filter(
    (leaf) => priorityOf(leaf) === top || (descendants.includes(leaf) && priorityOf(leaf) === bestDescendant),
  );
}
