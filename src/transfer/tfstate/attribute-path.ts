import { memberOf, membersOf, type Resource, SENSITIVE, textOf } from './resource.js';

const STEP = /(?:^|\.)(@\w+\(\w[\w.*]*\)|[^.[\]"\s]+)|\[(\d+|\*|\$key)\]|\["([^"]+)"\]/gy;
const REFERENCE = /^@([^(]*)(?:\((.*)\))?$/;

/**
 * The steps of `disk.0.size`, `disk[0].size` or `tags["a.b"]`, or undefined for what is no path.
 * `*` stands for every member, and `$key` for the member named by the machine's `count` index or `for_each` key.
 * `@TYPE(PATH)` goes from a value to the resources of that type which have it at that path, and `@TYPE` is `@TYPE(id)`.
 */
export function parsePath(path: string): string[] | undefined {
  const matches = [...path.matchAll(STEP)];
  const whole = path !== '' && !path.startsWith('.') && matches.map(([text]) => text).join('') === path;
  const steps = matches.map(([, name, index, key]) => name ?? index ?? key ?? '');
  return whole && steps.every((step) => !step.startsWith('@') || REFERENCE.test(step)) ? steps : undefined;
}

/** The attributes that a path reads, of its own resource and of those it leads to. `*` stands for all. */
export function attributesOn(path: string): string[] {
  return (parsePath(path) ?? []).flatMap((step, at, steps) => {
    const [reference, , by = 'id'] = REFERENCE.exec(step) ?? [];
    if (reference) return attributesOn(by);
    return at === 0 || steps[at - 1]?.startsWith('@') ? step : [];
  });
}

/** Follows attribute paths within one state. */
export class Selector {
  readonly #resources: readonly Resource[];
  readonly #steps = new Map<string, readonly string[] | undefined>();
  readonly #found = new Set<string>();
  readonly #indexes = new Map<string, Map<string, unknown[]>>();

  constructor(resources: readonly Resource[]) {
    this.#resources = resources;
  }

  /** Every value at the path, less those that Terraform uses for "not set": null and empty text. */
  select(root: unknown, path: string): unknown[] {
    if (!this.#steps.has(path)) this.#steps.set(path, parsePath(path));
    const steps = this.#steps.get(path);
    let values = steps ? [root] : [];
    for (const step of steps ?? []) {
      if (values.length === 0) break;
      values = values.flatMap((value) => this.#follow(value, step, root)).filter(isSet);
    }
    if (values.length > 0) this.#found.add(path);
    return values;
  }

  /** Whether the path has been tried, and has never led to a value. It is then probably misspelt. */
  isUnmatched(path: string): boolean {
    return this.#steps.has(path) && !this.#found.has(path);
  }

  #follow(value: unknown, step: string, root: unknown): unknown[] {
    if (value === SENSITIVE) return [value];
    if (step === '*') return membersOf(value).map(([, member]) => member);
    if (step === '$key' && value !== root) return [memberOf(value, textOf(memberOf(root, step)) ?? '')];
    if (!step.startsWith('@')) return [memberOf(value, step)];
    return this.#indexFor(step).get(idOf(value)) ?? [];
  }

  #indexFor(reference: string): Map<string, unknown[]> {
    const known = this.#indexes.get(reference);
    if (known) return known;
    const [, wanted, by = 'id'] = REFERENCE.exec(reference) ?? [];
    const index = new Map<string, unknown[]>();
    for (const { type, role, attributes } of this.#resources) {
      if (type !== wanted || role === 'deposed') continue;
      for (const id of new Set(this.select(attributes, by).flat().map(idOf))) {
        const holders = index.get(id);
        // A resource and a data source with one id are one thing, and the data source was read later.
        if (holders && by !== 'id') holders.push(attributes);
        else if (id !== '' && (!holders || role === 'data')) index.set(id, [attributes]);
      }
    }
    this.#indexes.set(reference, index);
    return index;
  }
}

function isSet(value: unknown): boolean {
  return value !== undefined && value !== null && value !== '';
}

/** Azure spells one id in several letter cases, and other providers give it now as a number and now as text. */
function idOf(value: unknown): string {
  return textOf(value)?.toLowerCase() ?? '';
}
