import { createHash } from 'node:crypto';
import { Failure } from '../../base/failure.js';
import type { DocumentFolder } from '../../store/mirror/documents.js';
import { bytesOf, type Content } from '../content.js';

export const BACKUP_FORMAT = 'puppet-enc-backup';
/** Version 2 adds the records of `sync`. A backup with none is written as version 1, which older releases read too. */
export const BACKUP_VERSIONS = [1, 2];

/** Earlier releases can read no more than this. */
export const MAX_BACKUP_BYTES = 500 * 1024 * 1024;

const PIECE_LENGTH = 64 * 1024;

export interface SavedDocument {
  readonly folder: DocumentFolder;
  readonly name: string;
  readonly bytes: Content;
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
  readonly ownership?: readonly { readonly name: string; readonly bytes: Buffer }[];
}

/**
 * JSON lines, a piece at a time: a header, one line a document, then the SHA-256 of all the lines before.
 * A backup that would be too large is refused at once, before any of it is given.
 */
export function encodeBackup({ documents, ownership = [], ...header }: Backup): AsyncGenerator<string> {
  const saved = [...documents, ...ownership.map((record) => ({ ...record, folder: 'source' }))];
  const first = lineOf({ format: BACKUP_FORMAT, version: ownership.length > 0 ? 2 : 1, ...header });
  const size = saved.reduce(
    (sum, { folder, name, bytes }) =>
      sum + lineOf({ folder, name, base64: '' }).length + Math.ceil(bytes.length / 3) * 4,
    first.length + lineOf({ sha256: createHash('sha256').digest('hex') }).length,
  );
  if (size <= MAX_BACKUP_BYTES) return piecesOf(first, saved);
  throw new Failure(
    'too-large',
    `the backup would pass the limit of ${MAX_BACKUP_BYTES} bytes; use \`consul kv export\``,
  );
}

async function* piecesOf(
  first: string,
  saved: readonly (Omit<SavedDocument, 'folder'> & { readonly folder: string })[],
): AsyncGenerator<string> {
  const hash = createHash('sha256');
  let piece = first;
  for (const { folder, name, bytes } of saved) {
    piece += lineOf({ folder, name, base64: (await bytesOf(bytes)).toString('base64') });
    if (piece.length < PIECE_LENGTH) continue;
    hash.update(piece);
    yield piece;
    piece = '';
  }
  yield piece + lineOf({ sha256: hash.update(piece).digest('hex') });
}

/** ASCII survives any change of code page. */
function lineOf(value: object): string {
  const escaped = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `${JSON.stringify(value).replace(/[\x7f-\uffff]/g, escaped)}\n`;
}
