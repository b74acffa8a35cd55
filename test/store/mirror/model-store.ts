import { StoreError } from '../../../src/store/store.js';

/**
 * A store whose every call is two steps that the test orders: being served, and being delivered.
 * Like Consul, its lists silently leave out what is denied, and a folder that never had a key gives the index of the
 * whole store as its signal. Keys are written as `host/a`.
 */
export class ModelStore {
  description = 'the model';
  steps = [];
  /** Keys, and whole folders such as `group`. */
  denied = new Set();
  /** Every state that the store has held, the latest last: the version of each key. */
  states = [new Map()];
  #changedAt = new Map();

  /** A key's version after each change of the store; undefined while absent. */
  historyOf(key) {
    return this.states.map((state) => state.get(key));
  }

  write(key, present) {
    const state = new Map(this.states.at(-1));
    if (!present && !state.has(key)) return;
    if (present) state.set(key, String(this.states.length));
    else state.delete(key);
    this.#changedAt.set(key.split('/')[0], this.states.length);
    this.states.push(state);
  }

  locate(folder, name) {
    return `${folder}/${name}`;
  }

  get(folder, name) {
    return this.#call(() => {
      this.#check(folder, name);
      return this.states.at(-1).has(`${folder}/${name}`) ? this.#entry(folder, name) : undefined;
    });
  }

  names(folder) {
    return this.#call(() => this.#visible(folder, ''));
  }

  list(folder, start) {
    return this.#call(() => this.#stampedList(folder, start).entries);
  }

  readAll(folder) {
    return this.#call(() => {
      this.#check(folder, '');
      return this.#visible(folder, '').map((name) => this.#entry(folder, name));
    });
  }

  stamp(folder, start) {
    return this.#call(() => this.#stampedList(folder, start).stamp);
  }

  stampedList(folder, start) {
    return this.#call(() => this.#stampedList(folder, start));
  }

  waitForChange(folder) {
    return this.#call(
      () => `${this.#changedAt.get(folder) ?? this.states.length - 1} ${this.#visible(folder, '').length > 0}`,
    );
  }

  wentBack() {
    return false;
  }

  spellings() {
    return this.#call(() => []);
  }

  probe(folder) {
    return this.#call(() => this.#check(folder, ''));
  }

  #isDenied(folder, name) {
    return this.denied.has(folder) || this.denied.has(`${folder}/${name}`);
  }

  #check(folder, name) {
    if (this.#isDenied(folder, name)) throw new StoreError('denied', 'denied');
  }

  #entry(folder, name) {
    const version = this.states.at(-1).get(`${folder}/${name}`);
    return { name, version, bytes: Buffer.from(`${name} ${version}`) };
  }

  #stampedList(folder, start) {
    const entries = this.#visible(folder, start).map((name) => this.#entry(folder, name));
    return { entries, stamp: String(entries.map(({ bytes }) => bytes)) };
  }

  #visible(folder, start) {
    const names = [...this.states.at(-1).keys()].flatMap((key) =>
      key.startsWith(`${folder}/`) ? key.split('/')[1] : [],
    );
    return names.filter((name) => name.startsWith(start) && !this.#isDenied(folder, name)).sort();
  }

  #call(serve) {
    return new Promise((resolve, reject) => {
      this.steps.push((lost) => {
        if (lost) return reject(new StoreError('unreachable', 'lost'));
        try {
          const result = serve();
          this.steps.push(() => resolve(result));
        } catch (error) {
          this.steps.push(() => reject(error));
        }
      });
    });
  }
}
