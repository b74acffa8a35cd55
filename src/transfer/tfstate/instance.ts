import { unflatten } from './flatmap.js';
import { type Attributes, isRecord, listOf, membersOf } from './resource.js';
import { type Concealed, conceal, marksInShowJson, marksInState } from './sensitive.js';

/** Where each format keeps its instances: version 4, versions 1 to 3, and `terraform show -json`. */
export const INSTANCE_PLACES =
  /^\/(resources\/\*\/instances|modules\/\*\/resources|values\/root_module(\/child_modules\/\*)*\/resources)$/;

/** What is kept of an instance while the rest of the state is read. */
export class Instance {
  constructor(
    /** The fields that say which instance it is, under the names of `terraform show -json`. */
    readonly identity: Attributes,
    /** Absent when only deposed copies are left. */
    readonly body: Concealed | undefined,
    /** The addresses of the resources that it depends on, one to a line. */
    readonly dependencies = '',
    readonly deposedCopies = 0,
  ) {}
}

/** Cuts instances down to the attributes that are wanted, with their secrets concealed. */
export class Shrinker {
  readonly #wanted: ReadonlySet<string>;
  /** Most instances share their dependencies with others, and the lists can be the bulk of a state. */
  readonly #dependencies = new Map<string, string>();

  constructor(wanted: ReadonlySet<string>) {
    this.#wanted = wanted;
  }

  shrink(raw: Attributes, place: string): Instance {
    if (place.startsWith('/modules')) {
      // The oldest states keep a tainted machine apart from the primary one, though it still exists.
      const current = raw.primary ?? listOf(raw.tainted ?? [], 'tainted', isRecord)[0];
      const body = isRecord(current)
        ? this.#cut({ attributes: { id: current.id, ...unflatten(current.attributes) }, unmarked: [] })
        : undefined;
      return new Instance({}, body, '', membersOf(raw.deposed).length);
    }
    if (place.startsWith('/values')) {
      const { mode, type, name, index, deposed_key, values } = raw;
      const body = this.#cut(conceal(isRecord(values) ? values : {}, marksInShowJson(raw.sensitive_values)));
      return new Instance({ mode, type, name, index, deposed_key }, body, this.#shared(raw.depends_on));
    }
    const attributes = isRecord(raw.attributes) ? raw.attributes : unflatten(raw.attributes_flat);
    const body = this.#cut(conceal(attributes, marksInState(raw.sensitive_attributes)));
    return new Instance({ index: raw.index_key, deposed_key: raw.deposed }, body, this.#shared(raw.dependencies));
  }

  #cut({ attributes, unmarked }: Concealed): Concealed {
    const kept = Object.entries(attributes).filter(([name]) => this.#wanted.has(name) || this.#wanted.has('*'));
    return { attributes: Object.fromEntries(kept), unmarked };
  }

  #shared(list: unknown): string {
    const lines = Array.isArray(list) ? list.filter((item) => typeof item === 'string').join('\n') : '';
    if (!this.#dependencies.has(lines)) this.#dependencies.set(lines, lines);
    return this.#dependencies.get(lines) ?? lines;
  }
}
