import { isUtf8 } from 'node:buffer';
import { crc32 } from 'node:zlib';
import type { DocumentFolder } from '../store.js';

const FORMAT = 'puppet-enc-history';
const VERSION = 1;
/** A line begins `{"crc":"01234567",`, and the checksum covers the rest of it. */
const CHECKED_FROM = 18;

export interface Header {
  /** Which store the documents came from. */
  readonly source: string;
  /** The records up to this time are the documents as they stood then. Later ones are changes. */
  readonly since: number;
  /** No id up to this one is given again, even if its record has been dropped. */
  readonly lastId: number;
}

/** Ids rise through the file, and times never fall. */
export interface Stamp {
  readonly id: number;
  readonly time: number;
}

export interface Version {
  readonly folder: DocumentFolder;
  readonly name: string;
  /** Absent when the document was deleted. */
  readonly bytes?: Buffer | undefined;
  readonly caller?: string | undefined;
  /** The document's earlier records were erased when this one was written. */
  readonly purged?: true | undefined;
}

export type GapCause = 'stopped' | 'outage' | 'unwritten' | 'damaged';

/** Versions may have been missed between `from` and the record's time. */
export interface Gap {
  readonly gap: GapCause;
  readonly from: number;
}

export type HistoryRecord = Stamp & (Version | Gap);

export function encodeHeader({ source, since, lastId }: Header): string {
  return encodeLine({ format: FORMAT, version: VERSION, source, since, lastId });
}

/** Throws an error that says what is wrong, and never quotes the content. */
export function decodeHeader(line: Buffer): Header {
  const version = new RegExp(`"format":"${FORMAT}","version":(\\d+)`).exec(line.toString('latin1', 0, 100))?.[1];
  if (version !== undefined && Number(version) !== VERSION) {
    throw new Error(`it has version ${version}, and this release reads ${VERSION}`);
  }
  const header = version === undefined ? undefined : decodeLine<Header>(line);
  if (!header) throw new Error('its first line is damaged, or it is not a history');
  return header;
}

export function encodeRecord(record: HistoryRecord): string {
  const { id, time } = record;
  if ('gap' in record) return encodeLine({ id, time, gap: record.gap, from: record.from });
  const { folder, name, caller, purged, bytes } = record;
  const content = bytes && (isUtf8(bytes) ? { text: bytes.toString() } : { base64: bytes.toString('base64') });
  return encodeLine({ id, time, folder, name, caller, purged, ...content });
}

/** Undefined for a line that is damaged. */
export function decodeRecord(line: Buffer): HistoryRecord | undefined {
  const read = decodeLine<HistoryRecord & { readonly text?: string; readonly base64?: string }>(line);
  if (!read || !Number.isSafeInteger(read.id)) return undefined;
  if ('gap' in read) return { id: read.id, time: read.time, gap: read.gap, from: read.from };
  const { id, time, folder, name, caller, purged, text, base64 } = read;
  const bytes =
    base64 !== undefined ? Buffer.from(base64, 'base64') : text === undefined ? undefined : Buffer.from(text);
  return { id, time, folder, name, caller, purged, bytes };
}

function encodeLine(members: object): string {
  const checked = `${JSON.stringify(members).slice(1)}\n`;
  return openingFor(checked) + checked;
}

function decodeLine<Members>(line: Buffer): Members | undefined {
  const isSound = line.toString('latin1', 0, CHECKED_FROM) === openingFor(line.subarray(CHECKED_FROM));
  return isSound && line.length > CHECKED_FROM ? JSON.parse(line.toString()) : undefined;
}

function openingFor(checked: string | Buffer): string {
  return `{"crc":"${crc32(checked).toString(16).padStart(8, '0')}",`;
}
