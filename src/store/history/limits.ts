import { eachInSlices } from '../../base/async/slices.js';
import type { HistoryFile } from './history-file.js';

/** Dropping anything writes the whole file again, so each limit is given some slack. */
const SIZE_KEPT = 0.75;
const AGE_SLACK = 0.1;
const MAX_AGE_SLACK_MS = 86_400_000;

export interface HistoryLimits {
  /** In milliseconds. */
  readonly historyMaxAge: number;
  /** In bytes. Each document's current version is kept beside this. */
  readonly historyMaxSize: number;
}

export function isOverLimits({ index, header }: HistoryFile, limits: HistoryLimits, now: number): boolean {
  const oldest = now - limits.historyMaxAge - Math.min(limits.historyMaxAge * AGE_SLACK, MAX_AGE_SLACK_MS);
  const hasOldChanges = index.countUpTo('time', oldest) > index.countUpTo('time', header.since);
  return hasOldChanges || index.pastBytes > limits.historyMaxSize;
}

/**
 * Drops the oldest changes, by moving the history's beginning forward. The documents as they stood at the new
 * beginning are kept, so the fleet is known whole at any later time, and not at all before.
 */
export async function trim(file: HistoryFile, limits: HistoryLimits, now: number): Promise<void> {
  const { index } = file;
  let since = Math.max(file.header.since, now - limits.historyMaxAge);
  let left = index.pastBytes;
  const wanted = left > limits.historyMaxSize ? limits.historyMaxSize * SIZE_KEPT : left;
  await eachInSlices(index.rows(), (row) => {
    if (left <= wanted) return;
    left -= index.bytesMadePastBy(row);
    since = Math.max(since, index.time(row));
  });
  await file.replace(since, (await index.rowsAt(since)).concat([...index.rows(index.countUpTo('time', since))]));
}
