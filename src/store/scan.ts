import { planChunks } from './chunks.js';
import type { Entry, Folder, Store } from './store.js';

/** Every entry of a folder, a chunk at a time. A store that denies the folder is an error, never an empty scan. */
export async function* scan(store: Store, folder: Folder): AsyncGenerator<Entry[]> {
  for (const { start, names } of planChunks(await store.names(folder))) {
    const listed = new Map((start === undefined ? [] : await store.list(folder, start)).map((one) => [one.name, one]));
    const entries: Entry[] = [];
    for (const name of names) {
      const entry = listed.get(name) ?? (await store.get(folder, name));
      if (entry) entries.push(entry);
    }
    yield entries;
  }
  await store.probe(folder);
}
