import { createHash } from 'node:crypto';
import { CachedDocument } from '../mirror/document-cache.js';
import type { DocumentFolder } from '../mirror/documents.js';

export const SNAPSHOT_FORMAT = 'puppet-enc-snapshot';
export const SNAPSHOT_VERSION = 1;
/** So much takes about a millisecond to encode. */
const PIECE_BYTES = 64 * 1024;

export interface Snapshot {
  /** Which store the documents came from. */
  readonly source: string;
  /** On the wall clock: the snapshot holds every write made before this time. */
  readonly verifiedAt: number;
  readonly host: Iterable<CachedDocument>;
  readonly group: Iterable<CachedDocument>;
}

/**
 * JSON lines: a header, one `[folder, name, version, base64]` for each document, and the SHA-256 of all that.
 * Each piece must be used before the next is asked for: they share one buffer, to spare the collector.
 */
export function* encodeSnapshot(snapshot: Snapshot, onChecksum: (sha256: string) => void): Generator<Buffer> {
  const hash = createHash('sha256');
  let buffer = Buffer.allocUnsafe(PIECE_BYTES);
  let filled = 0;
  for (const line of linesOf(snapshot)) {
    const mostBytes = line.length * 3;
    if (filled + mostBytes > buffer.length) {
      hash.update(buffer.subarray(0, filled));
      yield buffer.subarray(0, filled);
      filled = 0;
      if (mostBytes > buffer.length) buffer = Buffer.allocUnsafe(mostBytes);
    }
    filled += buffer.write(line, filled);
  }
  const sha256 = hash.update(buffer.subarray(0, filled)).digest('hex');
  onChecksum(sha256);
  yield buffer.subarray(0, filled);
  yield Buffer.from(`${JSON.stringify({ sha256 })}\n`);
}

function* linesOf(snapshot: Snapshot): Generator<string> {
  const { source, verifiedAt } = snapshot;
  yield `${JSON.stringify({ format: SNAPSHOT_FORMAT, version: SNAPSHOT_VERSION, source, verifiedAt })}\n`;
  for (const folder of ['host', 'group'] as const) {
    for (const { name, version, bytes } of snapshot[folder]) {
      yield `["${folder}",${JSON.stringify(name)},${JSON.stringify(version)},"${bytes.toString('base64')}"]\n`;
    }
  }
}

/** Throws an error that says what is wrong, and never quotes the content. */
export function decodeSnapshot(bytes: Buffer): Snapshot & { readonly sha256: string } {
  const bodyStart = bytes.indexOf('\n') + 1;
  const header = parseLine(bytes, 0, bodyStart) as Partial<Snapshot> & { format?: string; version?: number };
  if (header?.format !== SNAPSHOT_FORMAT) throw new Error('it is not a snapshot');
  if (header.version !== SNAPSHOT_VERSION)
    throw new Error(`it has version ${header.version}, and this release reads ${SNAPSHOT_VERSION}`);
  const bodyEnd = bytes.lastIndexOf('\n', -2) + 1;
  const sha256 = createHash('sha256').update(bytes.subarray(0, bodyEnd)).digest('hex');
  if (bytes.toString('utf8', bodyEnd) !== `${JSON.stringify({ sha256 })}\n`) {
    throw new Error('its checksum does not match, so it is cut short or damaged');
  }
  const documents: Record<DocumentFolder, CachedDocument[]> = { host: [], group: [] };
  for (let from = bodyStart; from < bodyEnd; ) {
    const to = bytes.indexOf('\n', from) + 1;
    const [folder, name, version, base64] = parseLine(bytes, from, to) as [DocumentFolder, string, string, string];
    documents[folder].push(new CachedDocument({ name, version, bytes: Buffer.from(base64, 'base64') }));
    from = to;
  }
  return { source: String(header.source), verifiedAt: Number(header.verifiedAt), sha256, ...documents };
}

/** The source whose documents a snapshot holds, by its first bytes. Nothing if it holds none, or is no snapshot. */
export function ownerOfSnapshot(bytes: Buffer): string | undefined {
  const bodyStart = bytes.indexOf('\n') + 1;
  try {
    const { format, source } = parseLine(bytes, 0, bodyStart) as { format?: string; source?: string };
    return format === SNAPSHOT_FORMAT && bytes.indexOf('{"sha256"', bodyStart) !== bodyStart
      ? String(source)
      : undefined;
  } catch {
    return undefined;
  }
}

function parseLine(bytes: Buffer, from: number, to: number): unknown {
  try {
    return JSON.parse(bytes.toString('utf8', from, to));
  } catch {
    throw new Error('it is damaged, or not a snapshot');
  }
}
