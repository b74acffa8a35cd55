import { StoreError } from '../../../src/store/store.js';

/**
 * A store whose every call is two steps that the test orders: being served, and being delivered.
 * Like Consul, its lists silently leave out what is denied.
 */
export class ModelStore {
  steps = [];
  denied = new Set();
  /** For each name, its version after each change; undefined while absent. */
  history = new Map();
  #index = 0;

  versionOf(name) {
    return this.history.get(name)?.at(-1);
  }

  write(name, present) {
    this.#index++;
    this.history.set(name, [...(this.history.get(name) ?? [undefined]), present ? String(this.#index) : undefined]);
  }

  get(_folder, name) {
    return this.#call(() => {
      if (this.denied.has(name)) throw new StoreError('denied', 'denied');
      return this.versionOf(name) && this.#entry(name);
    });
  }

  names() {
    return this.#call(() => this.#visible(''));
  }

  list(_folder, start) {
    return this.#call(() => this.#visible(start).map((name) => this.#entry(name)));
  }

  stamp(_folder, start) {
    return this.#call(() => String(this.#visible(start).map((name) => [name, this.versionOf(name)])));
  }

  probe() {
    return this.#call(() => {});
  }

  #entry(name) {
    return { name, version: this.versionOf(name), bytes: Buffer.from(`${name} ${this.versionOf(name)}`) };
  }

  #visible(start) {
    const visible = (name) => name.startsWith(start) && this.versionOf(name) && !this.denied.has(name);
    return [...this.history.keys()].filter(visible).sort();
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
