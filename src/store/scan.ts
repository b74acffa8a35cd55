import { planChunks } from './chunks.js';
import { type Entry, type Folder, MAX_VALUE_BYTES, type Store, UnreadableDocument } from './store.js';

/** A chunk of large documents would be hundreds of megabytes. Past this size they are read one at a time. */
const MAX_CHUNK_BYTES = 8 * 1024 * 1024;
const MAX_YIELDED_BYTES = 1024 * 1024;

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
    // Consul builds a whole reply before it sends any, so a sample saves it from building one that would be dropped.
    const sampled = names.length * MAX_VALUE_BYTES > MAX_CHUNK_BYTES ? names[0] : undefined;
    const sample = sampled === undefined ? undefined : await read(sampled);
    const seemsSmall = (sample?.bytes.length ?? 0) * names.length <= MAX_CHUNK_BYTES;
    const found = start !== undefined && seemsSmall ? await store.list(folder, start, MAX_CHUNK_BYTES) : [];
    const listed = new Map(found.map((one) => [one.name, one]));
    const entries: Entry[] = [];
    let size = 0;
    for (const name of names) {
      const entry = name === sampled ? sample : (listed.get(name) ?? (await read(name)));
      if (entry) entries.push(entry);
      size += entry?.bytes.length ?? 0;
      if (size < MAX_YIELDED_BYTES) continue;
      yield entries.splice(0);
      size = 0;
    }
    yield entries;
  }
  await store.probe(folder);
}
