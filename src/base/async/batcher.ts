/** So many requests may be under way by themselves before the next ones wait for company. */
const ALONE = 2;

export interface Asking<Key, Result> {
  one(key: Key): Promise<Result>;
  /** It leaves out each key that it has no result for, and that key is then asked for by itself. */
  many(keys: readonly Key[]): Promise<ReadonlyMap<Key, Result>>;
  readonly maxKeys: number;
}

interface Waiting<Key, Result> {
  readonly key: Key;
  resolve(result: Result | Promise<Result>): void;
  reject(error: unknown): void;
}

/** Under load, makes one request for all that is asked in one turn of the event loop. Nothing waits for an earlier reply. */
export class Batcher<Key, Result> {
  readonly #asking: Asking<Key, Result>;
  readonly #waiting: Waiting<Key, Result>[] = [];
  #underWay = 0;

  constructor(asking: Asking<Key, Result>) {
    this.#asking = asking;
  }

  async ask(key: Key): Promise<Result> {
    try {
      if (this.#underWay++ < ALONE) return await this.#asking.one(key);
      return await new Promise((resolve, reject) => {
        if (this.#waiting.push({ key, resolve, reject }) === 1) setImmediate(() => this.#send());
      });
    } finally {
      this.#underWay--;
    }
  }

  #send(): void {
    const asking = this.#asking;
    while (this.#waiting.length > 0) {
      const batch = this.#waiting.splice(0, asking.maxKeys);
      const results = batch.length > 1 ? asking.many(batch.map(({ key }) => key)) : Promise.resolve(undefined);
      for (const { key, resolve, reject } of batch) {
        results.then((found) => resolve(found?.get(key) ?? asking.one(key)), reject);
      }
    }
  }
}
