import { statSync } from 'node:fs';
import { codeOf } from '../failure.js';

/** A value made from files, and made again when one of them changes. A bad or half-written file keeps the old value. */
export class FollowedFiles<T> {
  readonly #paths: readonly string[];
  readonly #load: () => T;
  readonly #onBadChange: (error: unknown) => void;
  #stamp: string;
  #value: T;

  /** Throws what `load` throws. `onBadChange` is called once for each change that cannot be loaded. */
  constructor(paths: readonly string[], load: () => T, onBadChange: (error: unknown) => void) {
    this.#paths = paths;
    this.#load = load;
    this.#onBadChange = onBadChange;
    this.#stamp = this.#look();
    this.#value = load();
  }

  /** Costs a `stat` of each file, so no change that came before the call is missed. */
  current(): T {
    try {
      if (this.#look() !== this.#stamp) this.reload();
    } catch (error) {
      this.#onBadChange(error);
    }
    return this.#value;
  }

  /** Loads the files whether or not they changed, and throws when they are bad. */
  reload(): void {
    this.#stamp = this.#look();
    this.#value = this.#load();
  }

  #look(): string {
    return this.#paths.map(stampOf).join();
  }
}

function stampOf(path: string): string | undefined {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    return `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
  } catch (error) {
    return codeOf(error);
  }
}
