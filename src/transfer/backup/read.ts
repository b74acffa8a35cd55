import { createHash } from 'node:crypto';
import { Failure } from '../../base/failure.js';
import { requireHeap } from '../../base/heap.js';
import { parseJsonObject } from '../../base/text/json-object.js';
import { LineReader } from '../../base/text/line-reader.js';
import { wrappingOf } from '../../base/text/wrapping.js';
import { SNAPSHOT_FORMAT, SNAPSHOT_VERSION } from '../../store/snapshot/format.js';
import type { Content } from '../content.js';
import { HEAP_PER_ENTRY } from '../target.js';
import { BACKUP_FORMAT, BACKUP_VERSIONS, type Backup, type SavedDocument } from './format.js';

/** A line is held as text, as parsed JSON and as bytes. */
const COPIES_OF_LINE = 3;

/**
 * Reads a file that `backup` wrote, or a service's snapshot, as it arrives. It gives nothing until the whole file has
 * been checked. Encoding and line endings do not count as damage.
 */
export class BackupReader {
  readonly #label: string;
  readonly #keep: (bytes: Buffer) => Content;
  readonly #lines = new LineReader();
  readonly #hash = createHash('sha256');
  readonly #names = { host: new Set<string>(), group: new Set<string>(), source: new Set<string>() };
  readonly #documents: SavedDocument[] = [];
  readonly #ownership: { name: string; bytes: Buffer }[] = [];
  #header: Record<string, unknown> | undefined;
  /** Only the end of the file shows that a line is the checksum. */
  #latest: string | undefined;
  #number = 1;
  /** Told only if the checksum is right, since damage is the likelier cause. */
  #fault: string | undefined;

  /** `keep` is given each document's bytes, and says where they are from then on. */
  constructor(label: string, keep: (bytes: Buffer) => Content) {
    this.#label = label;
    this.#keep = keep;
  }

  write(chunk: Buffer): void {
    for (const line of this.#lines.read(chunk)) this.#take(line);
    requireHeap(this.#label, this.#lines.waiting * COPIES_OF_LINE + this.#documents.length * HEAP_PER_ENTRY);
  }

  end(): Backup {
    for (const line of this.#lines.read()) this.#take(line);
    const { created, verifiedAt, source, partial } = this.#header ?? this.#readHeader('');
    const { sha256 } = parseJsonObject(this.#latest ?? '');
    if (sha256 === undefined) throw this.#damaged('is cut short, since it does not end with its checksum');
    if (sha256 !== this.#hash.digest('hex'))
      throw this.#damaged('does not match its checksum, so it was damaged or edited');
    if (this.#fault) throw this.#damaged(this.#fault);
    return {
      created: String(this.#isSnapshot() ? new Date(Number(verifiedAt)).toJSON() : created),
      source: String(source),
      partial: partial === true,
      documents: this.#documents,
      ...(this.#ownership.length > 0 && { ownership: this.#ownership }),
    };
  }

  #take(line: string): void {
    if (!this.#header) {
      this.#header = this.#readHeader(line);
      this.#hash.update(`${line}\n`);
      return;
    }
    if (this.#latest !== undefined) this.#readDocument(this.#latest);
    this.#latest = line;
  }

  #readHeader(line: string): Record<string, unknown> {
    const header = parseJsonObject(line);
    const isSnapshot = header.format === SNAPSHOT_FORMAT;
    if (!isSnapshot && header.format !== BACKUP_FORMAT) {
      const { cause = 'is not a backup', fix = 'give a file that `puppet-enc backup` wrote' } = wrappingOf(line) ?? {};
      throw new Failure('invalid', `${this.#label} ${cause}; ${fix}`);
    }
    const versions = isSnapshot ? [SNAPSHOT_VERSION] : BACKUP_VERSIONS;
    if (versions.some((known) => known === header.version)) return header;
    const kind = `version ${versions.join(' or ')} ${isSnapshot ? 'snapshot' : 'backup'}`;
    throw new Failure('invalid', `${this.#label} is not a ${kind}; restore it with the release that wrote it`);
  }

  #readDocument(line: string): void {
    this.#hash.update(line).update('\n');
    this.#number++;
    const fields = parseJsonObject(line);
    const { folder, name, base64 } = this.#isSnapshot()
      ? { folder: fields[0], name: fields[1], base64: fields[3] }
      : fields;
    const isFolder = folder === 'host' || folder === 'group' || folder === 'source';
    if (!isFolder || typeof name !== 'string' || typeof base64 !== 'string') {
      this.#fault ??= `has no host or group on line ${this.#number}`;
      return;
    }
    if (this.#names[folder].has(name)) this.#fault ??= `repeats a name on line ${this.#number}`;
    this.#names[folder].add(name);
    const bytes = Buffer.from(base64, 'base64');
    if (folder === 'source') this.#ownership.push({ name, bytes });
    else this.#documents.push({ folder, name, bytes: this.#keep(bytes) });
  }

  #isSnapshot(): boolean {
    return this.#header?.format === SNAPSHOT_FORMAT;
  }

  #damaged(how: string): Failure {
    const subject = this.#isSnapshot() ? `${this.#label} is a snapshot, but it` : this.#label;
    return new Failure('invalid', `${subject} ${how}; use another copy of it`);
  }
}

export async function readBackup(
  chunks: AsyncIterable<Buffer>,
  label: string,
  keep: (bytes: Buffer) => Content,
): Promise<Backup> {
  const reader = new BackupReader(label, keep);
  for await (const chunk of chunks) reader.write(chunk);
  return reader.end();
}
