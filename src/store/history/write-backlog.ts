import type { Store } from '../store.js';
import type { Backlog, Waiting } from './backlog.js';
import { type Census, differencesFrom } from './census.js';
import { type HistoryFile, type NewRecord, PIECE_BYTES } from './history-file.js';
import { digestOf } from './record-index.js';

const MAX_BATCH = 250;

/**
 * Writes what was waiting at the call. An item leaves the backlog only once it is on the disk, so after a failure the
 * next call goes on from there. `completeAt` is when the history was last known to be complete.
 */
export async function writeBacklog(
  backlog: Backlog,
  file: HistoryFile,
  store: Store,
  completeAt = file.header.since,
): Promise<void> {
  for (let left = backlog.items.length; left > 0; ) {
    const [first] = backlog.items;
    if (first && 'census' in first) {
      const found = await changesFoundBy(first, file, store);
      backlog.items = found.concat(backlog.items.slice(1));
      left += found.length - 1;
    } else {
      const { records, taken } = nextBatch(backlog.items, file, completeAt);
      if (records.length > 0) await file.append(records);
      backlog.items.splice(0, taken);
      left -= taken;
    }
  }
}

/** Once every document has been compared, a record that was lost to damage no longer matters to later times. */
async function changesFoundBy(
  { census, time }: { readonly census: Census; readonly time: number },
  { index, damagedFrom }: HistoryFile,
  store: Store,
): Promise<Waiting[]> {
  const found: Waiting[] = (await differencesFrom(index, census, store)).map((change) => ({ ...change, time }));
  return damagedFrom === undefined ? found : found.concat({ gap: 'damaged', from: damagedFrom, time });
}

/** A batch ends before a document's second change, which can only be judged once the first is in the index. */
function nextBatch(
  items: readonly Waiting[],
  { index, header }: HistoryFile,
  completeAt: number,
): { records: NewRecord[]; taken: number } {
  const records: NewRecord[] = [];
  const keys = new Set<string>();
  let size = 0;
  let taken = 0;
  for (const item of items) {
    if ('census' in item || taken === MAX_BATCH || size > PIECE_BYTES) break;
    if ('gap' in item) {
      records.push({ ...item, from: Math.max(header.since, Math.min(item.from ?? completeAt, item.time)) });
    } else {
      const { folder, name, time, caller } = item;
      if (keys.has(`${folder}/${name}`)) break;
      keys.add(`${folder}/${name}`);
      const bytes = item.after?.bytes;
      size += bytes?.length ?? 0;
      const isNew = digestOf(bytes) !== index.digest(index.latest(folder, name));
      if (isNew || item.rewritten) records.push({ folder, name, time, caller, bytes });
    }
    taken++;
  }
  return { records, taken };
}
