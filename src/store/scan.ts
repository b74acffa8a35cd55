import { planChunks } from './chunks.js';
import { type Entry, type Folder, type Store, UnreadableDocument } from './store.js';

/**
 * Every entry of a folder, a chunk at a time. A store that denies the folder is an error, never an empty scan.
 * So is a document that cannot be read, unless `onUnreadable` takes it.
 */
export async function* scan(
  store: Store,
  folder: Folder,
  onUnreadable?: (name: string, error: UnreadableDocument) => void,
): AsyncGenerator<Entry[]> {
  const read = (name: string): Promise<Entry | undefined> =>
    store.get(folder, name).catch((error: unknown) => {
      if (!(onUnreadable && error instanceof UnreadableDocument)) throw error;
      onUnreadable(name, error);
      return undefined;
    });
  for (const { start, names } of planChunks(await store.names(folder))) {
    const listed = new Map((start === undefined ? [] : await store.list(folder, start)).map((one) => [one.name, one]));
    const entries: Entry[] = [];
    for (const name of names) {
      const entry = listed.get(name) ?? (await read(name));
      if (entry) entries.push(entry);
    }
    yield entries;
  }
  await store.probe(folder);
}
