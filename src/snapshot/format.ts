import { createHash } from 'node:crypto';
import type { DocumentFolder } from '../mirror/documents.js';
import { Shelved } from '../mirror/shelf.js';

const FORMAT = 'puppet-enc-snapshot';
const VERSION = 1;
const BATCH_CHARACTERS = 256 * 1024;

export interface Snapshot {
  /** Which store the documents came from. */
  readonly source: string;
  /** On the wall clock: the snapshot holds every write made before this time. */
  readonly verifiedAt: number;
  readonly host: Iterable<Shelved>;
  readonly group: Iterable<Shelved>;
}

/**
 * JSON lines: a header, one `[folder, name, version, base64]` for each document, and the SHA-256 of all that.
 * Groups come last, so that they are no older than the hosts when the mirror changes during a save.
 */
export function* encodeSnapshot(snapshot: Snapshot, onChecksum: (sha256: string) => void): Generator<string> {
  const hash = createHash('sha256');
  const { source, verifiedAt } = snapshot;
  let batch = `${JSON.stringify({ format: FORMAT, version: VERSION, source, verifiedAt })}\n`;
  for (const folder of ['host', 'group'] as const) {
    for (const { name, version, base64 } of snapshot[folder]) {
      batch += `["${folder}",${JSON.stringify(name)},${JSON.stringify(version)},"${base64}"]\n`;
      if (batch.length < BATCH_CHARACTERS) continue;
      hash.update(batch);
      yield batch;
      batch = '';
    }
  }
  const sha256 = hash.update(batch).digest('hex');
  onChecksum(sha256);
  yield `${batch}${JSON.stringify({ sha256 })}\n`;
}

/** Throws an error that says what is wrong, and never quotes the content. */
export function decodeSnapshot(bytes: Buffer): Snapshot & { readonly sha256: string } {
  const bodyStart = bytes.indexOf('\n') + 1;
  const header = parseLine(bytes, 0, bodyStart) as Partial<Snapshot> & { format?: string; version?: number };
  if (header?.format !== FORMAT) throw new Error('it is not a snapshot');
  if (header.version !== VERSION)
    throw new Error(`it has version ${header.version}, and this release reads ${VERSION}`);
  const bodyEnd = bytes.lastIndexOf('\n', -2) + 1;
  const sha256 = createHash('sha256').update(bytes.subarray(0, bodyEnd)).digest('hex');
  if (bytes.toString('utf8', bodyEnd) !== `${JSON.stringify({ sha256 })}\n`) {
    throw new Error('its checksum does not match, so it is cut short or damaged');
  }
  const documents: Record<DocumentFolder, Shelved[]> = { host: [], group: [] };
  for (let from = bodyStart; from < bodyEnd; ) {
    const to = bytes.indexOf('\n', from) + 1;
    const [folder, name, version, base64] = parseLine(bytes, from, to) as [DocumentFolder, string, string, string];
    documents[folder].push(new Shelved(name, version, base64));
    from = to;
  }
  return { source: String(header.source), verifiedAt: Number(header.verifiedAt), sha256, ...documents };
}

function parseLine(bytes: Buffer, from: number, to: number): unknown {
  try {
    return JSON.parse(bytes.toString('utf8', from, to));
  } catch {
    throw new Error('it is damaged, or not a snapshot');
  }
}
