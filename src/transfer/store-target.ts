import type { DocumentFolder } from '../store/mirror/documents.js';
import { scan } from '../store/scan.js';
import type { Entry, Store } from '../store/store.js';
import type { Change, Contents, Target } from './target.js';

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

  async read(folder: DocumentFolder, advance: (count: number) => void): Promise<Contents> {
    const entries: Entry[] = [];
    for await (const chunk of scan(this.#store, folder)) {
      entries.push(...chunk);
      advance(chunk.length);
    }
    return { entries, whole: true, store: this.#store };
  }

  apply({ folder, name, before, after }: Change): Promise<boolean> {
    return after
      ? this.#store.put(folder, name, after, before?.version ?? null)
      : this.#store.delete(folder, name, before?.version);
  }

  close(): void {
    this.#store.close();
  }
}
