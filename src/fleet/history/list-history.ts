import { setImmediate } from 'node:timers/promises';
import type { Caller } from '../../access/caller.js';
import { Failure } from '../../base/failure.js';
import { formatTime } from '../../base/text/time.js';
import type { Fleet } from '../../classifier/classifier.js';
import type { HistoryFile } from '../../store/history/history-file.js';
import type { DocumentKey } from '../document-key.js';
import { checkEnrolledAccess } from '../enrolled-access.js';
import { entryOf, mayReadDocument, versionBefore } from './entries.js';
import { PastMembership } from './past-membership.js';
import { DEFAULT_ENTRIES, type HistoryEntry, type HistoryPage } from './shapes.js';

/** A page ends early once its texts are this long. */
const MAX_PAGE_CHARACTERS = 4 * 1024 * 1024;
const ROWS_IN_A_SLICE = 2048;

export interface HistoryRequest {
  readonly document?: DocumentKey | undefined;
  readonly since?: number | undefined;
  readonly before?: number | undefined;
  readonly limit?: number | undefined;
  readonly texts?: boolean | undefined;
}

/** Says whether a row belongs in a list. It must be asked about every row but the gaps, newest first. */
type Filter = (row: number, key: DocumentKey) => boolean | Promise<boolean>;

/** One page of changes and gaps, newest first. */
export async function listHistory(
  file: HistoryFile,
  fleet: Fleet,
  caller: Caller,
  { document, since = 0, before = Number.POSITIVE_INFINITY, limit = DEFAULT_ENTRIES, texts = false }: HistoryRequest,
): Promise<HistoryPage> {
  const { index, header } = file;
  const newest = index.length - 1;
  const oldest = index.countUpTo('time', Math.max(header.since, since - 1));
  const belongs = await filterFor(file, fleet, caller, document);
  const entries: HistoryEntry[] = [];
  const page = { entries, kept_since: formatTime(header.since) };
  let characters = 0;
  for (let row = newest; row >= oldest; row--) {
    if (row % ROWS_IN_A_SLICE === 0) await setImmediate();
    const folder = index.kind(row);
    const verdict = folder === 'gap' || belongs(row, { folder, name: index.name(row) });
    if (verdict === false || !(await verdict) || index.id(row) >= before) continue;
    if (entries.length === limit || characters > MAX_PAGE_CHARACTERS) return { ...page, next: entries.at(-1)?.id };
    const entry = await entryOf(file, row, caller, texts);
    if (entry.action !== 'gap') characters += (entry.before?.length ?? 0) + (entry.after?.length ?? 0);
    entries.push(entry);
  }
  return page;
}

async function filterFor(file: HistoryFile, fleet: Fleet, caller: Caller, document?: DocumentKey): Promise<Filter> {
  if (!document) return (_row, key) => mayReadDocument(caller, key);
  const own = new Set(file.index.rowsOf(document.folder, document.name));
  const membership = document.folder === 'host' ? await PastMembership.today(fleet, document.name) : undefined;
  const today = membership ? await groupsToday(fleet, caller, document.name, membership) : new Set();
  if (own.size === 0 && today.size === 0 && !membership?.hasHostKey) {
    const cause = `the history, which begins at ${formatTime(file.header.since)}, has nothing on`;
    throw new Failure('unknown', `${cause} ${document.folder}/${document.name}; check the name`);
  }
  if (!membership) return (row) => own.has(row);

  // A name with no host key is whatever the caller typed, so it must not show a limited caller the groups that it fits.
  const isIn = (group: string): boolean =>
    membership.groups.has(group) && (membership.hasHostKey || caller.mayAll('read'));
  const goBack = async (row: number, { folder, name }: DocumentKey): Promise<boolean> => {
    const group = name.toLowerCase();
    const isInAfter = today.has(group) || isIn(group);
    // The version that a purge left stands in for the unknown ones before it.
    const { bytes } = await versionBefore(file, row);
    if (!file.index.purges.includes(row)) await membership.goBackTo({ folder, name, bytes });
    return folder === 'host' || isInAfter || isIn(group);
  };
  return (row, key) => (key.folder === 'group' || own.has(row)) && goBack(row, key);
}

async function groupsToday(
  fleet: Fleet,
  caller: Caller,
  certname: string,
  { groups, hasHostKey }: PastMembership,
): Promise<ReadonlySet<string>> {
  try {
    if (!hasHostKey) await checkEnrolledAccess(fleet, caller, 'read', certname, [...groups]);
    return groups;
  } catch (error) {
    if (error instanceof Failure && error.kind === 'forbidden') return new Set();
    throw error;
  }
}
