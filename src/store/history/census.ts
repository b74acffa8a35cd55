import { eachConcurrently } from '../../base/async/pool.js';
import { eachInSlices, GENTLE } from '../../base/async/slices.js';
import { asStoreError, DOCUMENT_FOLDERS, type DocumentFolder, type Entry, type Store } from '../store.js';
import type { Version } from './format.js';
import { digestOf, type RecordIndex } from './record-index.js';

const CONFIRMING_WIDTH = 8;

/** Every document that the mirror held at one moment. */
export type Census = Readonly<Record<DocumentFolder, readonly Entry[]>>;

/** A document's new version. It refers to the mirror's own entry, so that a long queue of them copies no bytes. */
export interface Difference {
  readonly folder: DocumentFolder;
  readonly name: string;
  readonly after: Entry | undefined;
}

export function* versionsIn(census: Census): Generator<Version> {
  for (const folder of DOCUMENT_FOLDERS) {
    for (const { name, bytes } of census[folder]) yield { folder, name, bytes };
  }
}

/** What has changed since the history's last record. It throws while the store cannot confirm a deletion. */
export async function differencesFrom(index: RecordIndex, census: Census, store: Store): Promise<Difference[]> {
  const differences: Difference[] = [];
  const found = new Uint8Array(index.length);
  for (const folder of DOCUMENT_FOLDERS) {
    const compare = (after: Entry): void => {
      const row = index.latest(folder, after.name);
      if (row !== undefined) found[row] = 1;
      if (index.digest(row) !== digestOf(after.bytes)) differences.push({ folder, name: after.name, after });
    };
    await eachInSlices(census[folder], compare, GENTLE);
  }
  const missing = (await index.rowsAt(Number.POSITIVE_INFINITY)).filter((row) => !found[row]);
  await eachConcurrently(missing, CONFIRMING_WIDTH, async (row) => {
    const [folder, name] = [index.kind(row), index.name(row)];
    if (folder !== 'gap' && (await isGone(store, folder, name))) differences.push({ folder, name, after: undefined });
  });
  return differences;
}

/** The mirror also lacks what the token may not see, and what cannot be read. Neither has been deleted. */
async function isGone(store: Store, folder: DocumentFolder, name: string): Promise<boolean> {
  try {
    return (await store.get(folder, name)) === undefined;
  } catch (error) {
    const { fault } = asStoreError(error);
    if (fault === 'failing') await store.probe(folder);
    else if (fault !== 'denied' && fault !== 'unreadable') throw error;
    return false;
  }
}
