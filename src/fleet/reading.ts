import { Failure } from '../base/failure.js';
import { decodeText } from '../base/text/decode.js';
import type { Fleet } from '../classifier/classifier.js';
import { place } from '../documents/groups/problem.js';
import { listedBy, missingGroupsOf } from '../documents/groups/resolve.js';
import { select } from '../documents/groups/selection.js';
import type { PlacedFinding } from '../documents/groups/shapes.js';
import type { CachedEntry, DocumentFolder, Staleness } from '../store/mirror/documents.js';
import { StoreError } from '../store/store.js';
import { etagOf } from './preconditions.js';
import type { StoredDocument } from './shapes.js';

/** A stored document, or in an outage the mirror's copy of it. */
export async function fetchDocument(
  { documents }: Fleet,
  folder: DocumentFolder,
  name: string,
): Promise<{ entry: CachedEntry; stale?: Staleness | undefined }> {
  try {
    const entry = await documents.read(folder, name);
    if (entry) return { entry };
    throw new Failure('unknown', `${documents.locate(folder, name)} does not exist; check the name`);
  } catch (error) {
    if (!(error instanceof StoreError)) throw error;
    const stale = await documents.settle();
    const entry = stale && (folder === 'host' ? documents.hosts : documents.groups).find(name);
    if (!entry) throw error;
    return { entry, stale };
  }
}

/** A document's text, with the findings about its own lines. */
export function describeDocument(fleet: Fleet, folder: DocumentFolder, entry: CachedEntry): StoredDocument {
  const { name } = entry;
  const location = fleet.documents.locate(folder, name);
  const { text } = decodeText(entry.bytes);
  return {
    name,
    location,
    etag: etagOf(entry),
    text,
    ...(!entry.bytes.equals(Buffer.from(text)) && { base64: entry.bytes.toString('base64') }),
    ...findingsOf(fleet, folder, entry),
  };
}

export function findingsOf(
  { view }: Fleet,
  folder: DocumentFolder,
  entry: CachedEntry,
): { errors: readonly PlacedFinding[]; warnings: readonly PlacedFinding[] } {
  const set = view.groups();
  if (folder === 'group') {
    const group = set.get(entry.name.toLowerCase());
    return { errors: group?.problem?.findings ?? [], warnings: group ? place(group, group.warnings) : [] };
  }
  const host = view.host(entry);
  const errors =
    host.outcome === 'invalid'
      ? place(host, host.errors)
      : missingGroupsOf(host, select(set, { name: entry.name }, listedBy(host)));
  return { errors, warnings: place(host, host.warnings) };
}
