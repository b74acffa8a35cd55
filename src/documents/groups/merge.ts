import type { Classification, LineFinder } from '../types.js';
import { equalValues, type Value } from '../yaml/value.js';
import type { Group } from './group-set.js';
import type { Origin } from './shapes.js';

/** A host's document, or a group's. */
export type Layer = Group | (Origin & { readonly document: Classification; readonly lineOf: LineFinder });

export interface Claim {
  readonly layer: Layer;
  readonly value: Value;
}

/** Everything that sets one parameter, or the environment. */
export interface Contest {
  readonly path: readonly string[];
  readonly claims: readonly Claim[];
  /** The claims that nothing beats. More than one only when they disagree. */
  readonly best: readonly Claim[];
}

export interface Merged {
  /** It lacks any value in conflict, and must then not be served. */
  readonly classification: Classification;
  readonly contests: readonly Contest[];
  readonly conflicts: readonly Contest[];
}

type Claims = Map<string, Claim[]>;

/** Merges groups, in their order, and then the host. A class or a parameter keeps the place where it first appears. */
export function merge(layers: readonly Layer[]): Merged {
  const environment: Claim[] = [];
  const classes = new Map<string, Claims>();
  const parameters: Claims = new Map();
  for (const layer of layers) {
    const { document } = layer;
    if (document.environment !== undefined) environment.push({ layer, value: document.environment });
    for (const [name, values] of document.classes)
      classes.set(name, gather(classes.get(name) ?? new Map(), layer, values));
    gather(parameters, layer, document.parameters);
  }

  const contests: Contest[] = [];
  const settle = (prefix: readonly string[], claimed: Claims): Map<string, Value> => {
    const values = new Map<string, Value>();
    for (const [name, claims] of claimed) {
      const best = bestOf(claims);
      contests.push({ path: [...prefix, name], claims, best });
      if (best[0] && best.length === 1) values.set(name, best[0].value);
    }
    return values;
  };
  const chosen = settle([], new Map(environment.length > 0 ? [['environment', environment]] : [])).get('environment');
  const classification = {
    classes: new Map([...classes].map(([name, claimed]) => [name, settle(['classes', name], claimed)])),
    parameters: settle(['parameters'], parameters),
    ...(typeof chosen === 'string' && { environment: chosen }),
  };
  return { classification, contests, conflicts: contests.filter(({ best }) => best.length > 1) };
}

/** Why one layer's value beats another's, if it does. */
export function beats(one: Layer, other: Layer): 'host' | 'child' | 'priority' | undefined {
  if (one === other || !('lineage' in other)) return undefined;
  if (!('lineage' in one)) return 'host';
  if (one.lineage.includes(other)) return 'child';
  return !other.lineage.includes(one) && one.document.priority > other.document.priority ? 'priority' : undefined;
}

function gather(claimed: Claims, layer: Layer, values: ReadonlyMap<string, Value>): Claims {
  for (const [name, value] of values) {
    const claims = claimed.get(name);
    if (claims) claims.push({ layer, value });
    else claimed.set(name, [{ layer, value }]);
  }
  return claimed;
}

function bestOf(claims: readonly Claim[]): readonly Claim[] {
  if (claims.length === 1) return claims;
  const unbeaten = claims.filter((claim) => !claims.some((other) => beats(other.layer, claim.layer)));
  const best = unbeaten.length > 0 ? unbeaten : inCircle(claims);
  return best.every(({ value }) => equalValues(value, best[0]?.value)) ? best.slice(0, 1) : best;
}

/**
 * A child beats its parent, whose priority beats a third group, whose priority beats the child. The rules pick
 * no winner there, so the strongest line's last word must agree with whatever beats it.
 */
function inCircle(claims: readonly Claim[]): Claim[] {
  const priorityOf = ({ layer }: Claim): number => ('lineage' in layer ? layer.document.priority : 0);
  const isChildOf = (one: Claim, other: Claim): boolean => beats(one.layer, other.layer) === 'child';
  const leaves = claims.filter((claim) => !claims.some((other) => isChildOf(other, claim)));
  const top = Math.max(...leaves.map(priorityOf));
  const strong = claims.filter((claim) => priorityOf(claim) > top);
  const heirs = leaves.filter((leaf) => strong.some((claim) => isChildOf(leaf, claim)));
  const bestHeir = Math.max(...heirs.map(priorityOf));
  return leaves.filter((leaf) => priorityOf(leaf) === top || (heirs.includes(leaf) && priorityOf(leaf) === bestHeir));
}
