import { Failure } from '../../base/failure.js';
import type { DocumentFolder } from '../store.js';
import type { HistoryFile, NewRecord } from './history-file.js';

/**
 * Replaces the file with one that lacks a document's records, under every spelling of its name, and gives how many
 * past versions it had. A new record holds the current version, and marks the time before it as unknown.
 */
export async function purge(file: HistoryFile, folder: DocumentFolder, name: string, caller: string): Promise<number> {
  const { index } = file;
  const rows = index.rowsOf(folder, name);
  if (rows.length === 0) throw new Failure('unknown', `the history has nothing on ${folder}/${name}; check the name`);
  const latest = rows.filter((row) => index.latest(folder, index.name(row)) === row);
  const marks: NewRecord[] = [];
  for (const row of latest) {
    const record = await file.record(row);
    if (!('gap' in record)) marks.push({ ...record, time: Date.now(), caller, purged: true });
  }
  const erased = new Set(rows);
  await file.replace(
    file.header.since,
    [...index.rows()].filter((row) => !erased.has(row)),
    marks,
  );
  return rows.filter((row) => index.digest(row) !== 0 && !latest.includes(row)).length;
}
