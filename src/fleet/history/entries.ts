import type { Caller } from '../../access/caller.js';
import { Failure } from '../../base/failure.js';
import { decodeText } from '../../base/text/decode.js';
import { formatTime } from '../../base/text/time.js';
import type { Gap, GapCause, Stamp, Version } from '../../store/history/format.js';
import type { HistoryFile } from '../../store/history/history-file.js';
import type { DocumentKey } from '../document-key.js';
import type { HistoryChange, HistoryEntry, HistoryGap } from './shapes.js';

const REASONS: Readonly<Record<GapCause, string>> = {
  stopped: 'the service was not running, or had not yet read the store',
  outage: 'the service could not read the store',
  unwritten: 'the history file could not be written',
  damaged: 'records in the history file were damaged',
};

/** A version takes the same right as its document. */
export function mayReadDocument(caller: Caller, { folder, name }: DocumentKey): boolean {
  return folder === 'host' ? caller.may('read', name) : caller.mayAll('read');
}

export function checkMayRead(caller: Caller, document: DocumentKey | undefined): void {
  if (document ? mayReadDocument(caller, document) : caller.mayAll('read')) return;
  const scope = document?.folder === 'host' ? document.name : 'every name';
  throw new Failure('forbidden', `${caller.name} lacks the read right for ${scope}; grant it in the access file`);
}

export function gapEntry({ id, time, from, gap }: Stamp & Gap): HistoryGap {
  return { id, time: formatTime(time), action: 'gap', from: formatTime(from), reason: REASONS[gap] };
}

/** The entry of one row. It has versions, and their texts if asked, only where the caller may read them. */
export async function entryOf(file: HistoryFile, row: number, caller: Caller, texts: boolean): Promise<HistoryEntry> {
  const { index } = file;
  const record = await file.record(row);
  if ('gap' in record) return gapEntry(record);
  const { id, time, folder, name, bytes } = record;
  const previous = index.previous(row);
  const action = record.purged ? 'purged' : actionOf(index.digest(previous), index.digest(row));
  const entry = { id, time: formatTime(time), action, folder, name, caller: record.caller } as const;
  if (!mayReadDocument(caller, record)) return { ...entry, withheld: true };
  const before = texts ? (await versionBefore(file, row)).bytes : undefined;
  return {
    ...entry,
    version: bytes && id,
    previous: previous !== undefined && index.digest(previous) !== 0 ? index.id(previous) : undefined,
    before: before && decodeText(before).text,
    after: texts ? bytes && decodeText(bytes).text : undefined,
  };
}

/** The document of a row as it was before that row. */
export async function versionBefore(file: HistoryFile, row: number): Promise<Pick<Version, 'bytes'>> {
  const previous = file.index.previous(row);
  const record = previous === undefined ? undefined : await file.record(previous);
  return record && !('gap' in record) ? record : {};
}

function actionOf(digestBefore: number, digestAfter: number): HistoryChange['action'] {
  if (digestAfter === 0) return 'deleted';
  if (digestBefore === 0) return 'created';
  return digestBefore === digestAfter ? 'rewritten' : 'updated';
}
