import type { Classification, LineFinder } from '../types.js';
import { equalValues, type Value } from '../yaml/value.js';
import type { Group } from './group-set.js';
import type { Origin } from './shapes.js';

/** A host's document, or a group's. */
export type Layer = Group | (Origin & { readonly document: Classification; readonly lineOf: LineFinder });

export interface Assignment {
  readonly layer: Layer;
  readonly value: Value;
}

/** Every assignment of one parameter, or of the environment. */
export interface MergedKey {
  readonly path: readonly string[];
  readonly assignments: readonly Assignment[];
  /** The assignments that nothing beats. More than one only when they disagree. */
  readonly best: readonly Assignment[];
}

export interface Merged {
  /** It lacks any value in conflict, and must then not be served. */
  readonly classification: Classification;
  readonly keys: readonly MergedKey[];
  readonly conflicts: readonly MergedKey[];
}

type Assignments = Map<string, Assignment[]>;

/** Merges groups, in their order, and then the host. A class or a parameter keeps the place where it first appears. */
export function merge(layers: readonly Layer[]): Merged {
  const environment: Assignment[] = [];
  const classes = new Map<string, Assignments>();
  const parameters: Assignments = new Map();
  for (const layer of layers) {
    const { document } = layer;
    if (document.environment !== undefined) environment.push({ layer, value: document.environment });
    for (const [name, values] of document.classes)
      classes.set(name, gather(classes.get(name) ?? new Map(), layer, values));
    gather(parameters, layer, document.parameters);
  }

  const keys: MergedKey[] = [];
  const settle = (prefix: readonly string[], assigned: Assignments): Map<string, Value> => {
    const values = new Map<string, Value>();
    for (const [name, assignments] of assigned) {
      const best = bestOf(assignments);
      keys.push({ path: [...prefix, name], assignments, best });
      if (best[0] && best.length === 1) values.set(name, best[0].value);
    }
    return values;
  };
  const chosen = settle([], new Map(environment.length > 0 ? [['environment', environment]] : [])).get('environment');
  const classification = {
    classes: new Map([...classes].map(([name, assigned]) => [name, settle(['classes', name], assigned)])),
    parameters: settle(['parameters'], parameters),
    ...(typeof chosen === 'string' && { environment: chosen }),
  };
  return { classification, keys, conflicts: keys.filter(({ best }) => best.length > 1) };
}

/** Why one layer's value beats another's, if it does. */
export function beats(one: Layer, other: Layer): 'host' | 'child' | 'priority' | undefined {
  if (one === other || !('lineage' in other)) return undefined;
  if (!('lineage' in one)) return 'host';
  if (one.lineage.includes(other)) return 'child';
  return !other.lineage.includes(one) && one.document.priority > other.document.priority ? 'priority' : undefined;
}

function gather(assigned: Assignments, layer: Layer, values: ReadonlyMap<string, Value>): Assignments {
  for (const [name, value] of values) {
    const assignments = assigned.get(name);
    if (assignments) assignments.push({ layer, value });
    else assigned.set(name, [{ layer, value }]);
  }
  return assigned;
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
