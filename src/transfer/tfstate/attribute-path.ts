import { memberOf, membersOf, type Resource, SENSITIVE } from './resource.js';

const STEP = /(?:^|\.)([^.[\]"\s]+)|\[(\d+|\*)\]|\["([^"]+)"\]/gy;

/**
 * The steps of `disk.0.size`, `disk[0].size` or `tags["a.b"]`, or undefined for what is no path.
 * `*` stands for every member, and `@TYPE` goes from an id to the resource of that type which has it.
 */
export function parsePath(path: string): string[] | undefined {
  const matches = [...path.matchAll(STEP)];
  const whole = path !== '' && !path.startsWith('.') && matches.map(([text]) => text).join('') === path;
  return whole ? matches.map(([, name, index, key]) => name ?? index ?? key ?? '') : undefined;
}

/** Follows attribute paths within one state. */
export class Selector {
  readonly #resources: readonly Resource[];
  readonly #steps = new Map<string, readonly string[] | undefined>();
  readonly #found = new Set<string>();
  readonly #byType = new Map<string, Map<string, unknown>>();

  constructor(resources: readonly Resource[]) {
    this.#resources = resources;
  }

  /** Every value at the path, less those that Terraform uses for "not set": null and empty text. */
  select(root: unknown, path: string): unknown[] {
    if (!this.#steps.has(path)) this.#steps.set(path, parsePath(path));
    const steps = this.#steps.get(path);
    const found = steps?.reduce((values, step) => values.flatMap((value) => this.#follow(value, step)), [root]);
    const values = (found ?? []).filter((value) => value !== undefined && value !== null && value !== '');
    if (values.length > 0) this.#found.add(path);
    return values;
  }

  /** Whether the path has been tried, and has never led to a value. It is then probably misspelt. */
  isUnmatched(path: string): boolean {
    return this.#steps.has(path) && !this.#found.has(path);
  }

  #follow(value: unknown, step: string): unknown[] {
    if (value === SENSITIVE) return [value];
    if (step === '*') return membersOf(value).map(([, member]) => member);
    if (!step.startsWith('@')) return [memberOf(value, step)];
    return typeof value === 'string' ? [this.#byId(step.slice(1)).get(value.toLowerCase())] : [];
  }

  /** Azure spells one id in several letter cases. */
  #byId(type: string): Map<string, unknown> {
    const known = this.#byType.get(type);
    if (known) return known;
    const found = new Map<string, unknown>();
    for (const resource of this.#resources) {
      const attributes = resource.type === type && resource.role !== 'deposed' ? resource.attributes() : {};
      if (typeof attributes.id === 'string') found.set(attributes.id.toLowerCase(), attributes);
    }
    this.#byType.set(type, found);
    return found;
  }
}
