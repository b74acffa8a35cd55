import { Failure } from '../../base/failure.js';
import { formatTime } from '../../base/text/time.js';
import { RESTORE_MARKER } from '../../documents/groups/group-set.js';
import { renderJson } from '../../documents/yaml/json.js';
import type { HistoryFile } from '../../store/history/history-file.js';
import type { DocumentKey } from '../document-key.js';
import { gapEntry } from './entries.js';
import type { HistoryGap, PastDocument, PastState } from './shapes.js';

/** The caller's clock may be this far ahead of the service's. */
const CLOCK_SKEW_MS = 60_000;

/** What is known of a time, and the rows of the documents that existed then. It refuses a time that is not known. */
export async function stateAt(
  file: HistoryFile,
  at: number,
  document: DocumentKey | undefined,
): Promise<{ state: PastState; rows: number[] }> {
  const { index, header } = file;
  if (at > Math.max(Date.now(), index.time(index.length - 1)) + CLOCK_SKEW_MS) {
    throw new Failure('usage', `${formatTime(at)} is in the future; check the date and the time zone`);
  }
  if (at < header.since) {
    const cause = `the history begins at ${formatTime(header.since)}, so nothing is known of ${formatTime(at)}`;
    const fix = 'choose a later time or restore a backup; --history-max-age and --history-max-size set what is kept';
    throw new Failure('conflict', `${cause}; ${fix}`);
  }
  const gaps = await gapsAround(file, at);
  const own = document && new Set(index.rowsOf(document.folder, document.name));
  const wanted = (row: number): boolean => own?.has(row) ?? true;
  const rows = (await index.rowsAt(at)).filter(wanted);
  const marker = index.rowsOf('group', RESTORE_MARKER).find((row) => rows.includes(row));
  if (marker !== undefined) {
    const cause = `the fleet was partly written at ${formatTime(at)}, by a restore, sync or revert`;
    throw new Failure('conflict', `${cause}; choose a time before ${formatTime(index.time(marker))}, or after its end`);
  }
  const purged = index.purges.flatMap((row) => {
    const folder = index.kind(row);
    const hides = folder !== 'gap' && index.time(row) > at && wanted(row);
    return hides ? { folder, name: index.name(row), time: formatTime(index.time(row)) } : [];
  });
  if (own?.size === 0 && document) {
    throw new Failure('unknown', `the history has nothing on ${document.folder}/${document.name}; check the name`);
  }
  return { state: { at: formatTime(at), count: rows.length, gaps, purged }, rows };
}

/** JSON lines: the state, and then each of its documents. */
export async function* linesOfState(file: HistoryFile, state: PastState, rows: number[]): AsyncGenerator<string> {
  yield `${renderJson(state)}\n`;
  for await (const records of file.records(rows)) {
    const documents = records.flatMap((record): PastDocument | [] =>
      'gap' in record
        ? []
        : { folder: record.folder, name: record.name, base64: record.bytes?.toString('base64') ?? '' },
    );
    yield documents.map((document) => `${renderJson(document)}\n`).join('');
  }
}

/** In other gaps the last version seen is known. A damaged record could be any document's, so nothing is. */
async function gapsAround(file: HistoryFile, at: number): Promise<HistoryGap[]> {
  const refuse = (from: number, later: string): never => {
    const cause = `records from around ${formatTime(at)} are damaged, so that time is not known`;
    throw new Failure('conflict', `${cause}; choose a time before ${formatTime(from)}${later}, or restore a backup`);
  };
  if (file.damagedFrom !== undefined && at >= file.damagedFrom) refuse(file.damagedFrom, '');
  const gaps: HistoryGap[] = [];
  for await (const records of file.records(file.index.gaps.filter((row) => file.index.time(row) > at))) {
    for (const record of records) {
      if (!('gap' in record) || record.from > at) continue;
      if (record.gap === 'damaged') refuse(record.from, ` or after ${formatTime(record.time)}`);
      gaps.push(gapEntry(record));
    }
  }
  return gaps;
}
