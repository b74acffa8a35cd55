import { createHash } from 'node:crypto';
import { Failure } from '../../base/failure.js';
import { decodeText } from '../../base/text/decode.js';
import { parseJsonObject } from '../../base/text/json-object.js';
import type { DocumentFolder } from '../../store/mirror/documents.js';

const FORMAT = 'puppet-enc-backup';
/** Version 2 adds the records of `sync`. A backup with none is written as version 1, which older releases read too. */
const VERSIONS = [1, 2];

/** Below the longest string that Node can hold. */
export const MAX_BACKUP_BYTES = 500 * 1024 * 1024;

export interface SavedDocument {
  readonly folder: DocumentFolder;
  readonly name: string;
  readonly bytes: Buffer;
}

export interface Backup {
  /** An ISO 8601 time. */
  readonly created: string;
  /** The store that it was read from. */
  readonly source: string;
  /** It holds only what one command replaced, so a document's absence says nothing. */
  readonly partial: boolean;
  readonly documents: readonly SavedDocument[];
  /** The records of which source wrote each document. */
  readonly ownership?: readonly Omit<SavedDocument, 'folder'>[];
}

/** JSON lines: a header, one line a document, then the SHA-256 of all the lines before. */
export function encodeBackup({ documents, ownership = [], ...header }: Backup): string {
  const saved = [...documents, ...ownership.map((record) => ({ ...record, folder: 'source' }))];
  const lines = [
    asciiJson({ format: FORMAT, version: ownership.length > 0 ? 2 : 1, ...header }),
    ...saved.map(({ folder, name, bytes }) => asciiJson({ folder, name, base64: bytes.toString('base64') })),
  ];
  lines.push(asciiJson({ sha256: checksumOf(lines) }), '');
  if (lines.reduce((size, line) => size + line.length + 1, 0) <= MAX_BACKUP_BYTES) return lines.join('\n');
  throw new Failure(
    'too-large',
    `the backup would pass the limit of ${MAX_BACKUP_BYTES} bytes; use \`consul kv export\``,
  );
}

/** Checks the whole file before it gives any of it. Encoding and line endings do not count as damage. */
export function decodeBackup(bytes: Uint8Array, label: string): Backup {
  const lines = decodeText(bytes)
    .text.split(/[\r\n]+/)
    .flatMap((line) => line.trim() || []);
  const { format, version, created, source, partial } = parseJsonObject(lines[0] ?? '');
  if (format !== FORMAT) {
    throw new Failure('invalid', `${label} is not a backup; give a file that \`puppet-enc backup\` wrote`);
  }
  if (!VERSIONS.some((known) => known === version)) {
    throw new Failure(
      'invalid',
      `${label} is not a version ${VERSIONS.join(' or ')} backup; restore it with the release that wrote it`,
    );
  }
  const damaged = (how: string): Failure => new Failure('invalid', `${label} ${how}; use another copy of it`);
  const { sha256 } = parseJsonObject(lines.pop() ?? '');
  if (sha256 === undefined) throw damaged('is cut short, since it does not end with its checksum');
  if (sha256 !== checksumOf(lines)) throw damaged('does not match its checksum, so it was damaged or edited');

  const keys = new Set<string>();
  const ownership: Omit<SavedDocument, 'folder'>[] = [];
  const documents = lines.slice(1).flatMap((line, index): SavedDocument | [] => {
    const { folder, name, base64 } = parseJsonObject(line);
    if (
      (folder !== 'host' && folder !== 'group' && folder !== 'source') ||
      typeof name !== 'string' ||
      typeof base64 !== 'string'
    ) {
      throw damaged(`has no host or group on line ${index + 2}`);
    }
    if (keys.size === keys.add(`${folder}/${name}`).size) throw damaged(`repeats a name on line ${index + 2}`);
    const bytes = Buffer.from(base64, 'base64');
    if (folder !== 'source') return { folder, name, bytes };
    ownership.push({ name, bytes });
    return [];
  });
  const header = { created: String(created), source: String(source), partial: partial === true };
  return { ...header, documents, ...(ownership.length > 0 && { ownership }) };
}

/** ASCII survives any change of code page. */
function asciiJson(value: object): string {
  return JSON.stringify(value).replace(
    /[\x7f-\uffff]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function checksumOf(lines: readonly string[]): string {
  return lines.reduce((hash, line) => hash.update(`${line}\n`), createHash('sha256')).digest('hex');
}
