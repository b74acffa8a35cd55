import type { Caller } from '../access/caller.js';
import { eachInSlices } from '../base/async/slices.js';
import type { DocumentFolder, Documents } from '../store/mirror/documents.js';
import { scan } from '../store/scan.js';
import { asStoreError, type Store } from '../store/store.js';
import { encodeLine } from './listing.js';
import type { TargetFolder } from './target.js';

/** The listing of what a caller may read of a folder. It comes from the store itself, never from the mirror. */
export async function* listFolder(
  store: Store,
  documents: Documents,
  folder: TargetFolder,
  caller: Caller,
): AsyncGenerator<string> {
  const whole = caller.mayAll('read');
  const seen = new Set<string>();
  try {
    for await (const entries of whole || folder === 'host' ? scan(store, folder) : []) {
      let lines = '';
      await eachInSlices(entries, ({ name, version, bytes }) => {
        if (!whole && !caller.may('read', name.toLowerCase())) return;
        seen.add(name);
        lines += encodeLine({ name, version, base64: bytes.toString('base64') });
      });
      if (lines !== '') yield lines;
    }
    if (whole && folder !== 'source') await confirmAbsences(store, documents, folder, seen);
    const { kind, description } = store;
    yield encodeLine({ end: { count: seen.size, whole, store: { kind, description }, atomic: kind === 'consul' } });
  } catch (error) {
    const { kind, message } = asStoreError(error);
    yield encodeLine({ failure: { kind, detail: message } });
  }
}

/** Consul leaves a denied key out of a list. If the mirror once saw it, reading it by itself brings the denial out. */
async function confirmAbsences(
  store: Store,
  documents: Documents,
  folder: DocumentFolder,
  seen: ReadonlySet<string>,
): Promise<void> {
  const absent: string[] = [];
  await eachInSlices((folder === 'host' ? documents.hosts : documents.groups).values(), ({ name }) => {
    if (!seen.has(name)) absent.push(name);
  });
  for (const name of absent) await store.get(folder, name);
}
