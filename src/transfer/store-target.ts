import { requireHeap } from '../base/heap.js';
import type { ChangesPreview } from '../fleet/changes-preview.js';
import { storedPopulation } from '../fleet/population.js';
import { type DocumentChange, reviewChanges } from '../fleet/review-changes.js';
import { scan } from '../store/scan.js';
import type { Store, Transacted, Write } from '../store/store.js';
import type { Content } from './content.js';
import {
  type Contents,
  type Current,
  HEAP_PER_ENTRY,
  type Keep,
  type Stored,
  type Target,
  type TargetFolder,
} from './target.js';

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

  async read<Kept extends Content = never>(
    folder: TargetFolder,
    advance: (count: number) => void,
    keep?: Keep<Kept>,
  ): Promise<Contents<Buffer | Kept>> {
    const entries: Stored<Buffer | Kept>[] = [];
    for await (const chunk of scan(this.#store, folder)) {
      for (const { name, version, bytes } of chunk) entries.push({ name, version, bytes: keep?.(bytes) ?? bytes });
      requireHeap(this.description, entries.length * HEAP_PER_ENTRY);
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
