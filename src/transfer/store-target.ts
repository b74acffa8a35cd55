import type { ChangesPreview } from '../fleet/changes-preview.js';
import { storedPopulation } from '../fleet/population.js';
import { type DocumentChange, reviewChanges } from '../fleet/review-changes.js';
import { scan } from '../store/scan.js';
import type { Entry, Store, Transacted, Write } from '../store/store.js';
import type { Contents, Current, Target, TargetFolder } from './target.js';

export class StoreTarget implements Target {
  readonly description: string;
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
    this.description =
      store.kind === 'dir'
        ? store.description
        : `${store.description} (${store.locate('host', '').replace(/host\/$/, '')})`;
  }

  async read(folder: TargetFolder, advance: (count: number) => void): Promise<Contents> {
    const entries: Entry[] = [];
    for await (const chunk of scan(this.#store, folder)) {
      entries.push(...chunk);
      advance(chunk.length);
    }
    return { entries, whole: true, store: this.#store, atomic: this.#store.kind === 'consul' };
  }

  review(changes: readonly DocumentChange[], { host, group }: Current, limit: number): Promise<ChangesPreview> {
    const entries = { host: host.entries, group: group.entries };
    const population = storedPopulation(entries, (folder, name) => this.#store.locate(folder, name));
    return reviewChanges(population, changes, { limit, shows: () => true, check: () => undefined });
  }

  apply({ folder, name, bytes, expected }: Write): Promise<boolean> {
    return bytes ? this.#store.put(folder, name, bytes, expected) : this.#store.delete(folder, name, expected ?? '');
  }

  transact(writes: readonly Write[]): Promise<Transacted> {
    return this.#store.transact(writes);
  }

  close(): void {
    this.#store.close();
  }
}
