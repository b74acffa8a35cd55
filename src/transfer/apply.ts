import { eachConcurrently } from '../base/async/pool.js';
import { FAILURES, Failure } from '../base/failure.js';
import { describeFinding } from '../documents/finding.js';
import type { Finding } from '../documents/types.js';
import { markerWrite, removeMarker } from './backup/marker.js';
import { keyOf, type Plan } from './plan.js';
import type { Change, Target } from './target.js';

/** How many writes are sent at once. Consul commits concurrent writes in one Raft round. */
const WIDTH = 16;
/** This many failures probably share one cause, such as a missing right, so the rest are not tried. */
const MAX_FAILURES = 50;

export interface Applied {
  readonly done: number;
  /** What the service said of documents that it stored: each remark once, with the first key that it was about. */
  readonly warnings: readonly string[];
  readonly failures: readonly { readonly key: string; readonly failure: Failure }[];
}

/**
 * Writes groups, then hosts, then removes hosts, then groups, so that no host lacks its group on the way.
 * A stage with a failure is the last: a host is not pruned when its successor could not be written.
 * A plan's marker is written before all of them, and removed only once all have succeeded.
 */
export async function applyChanges(
  target: Target,
  changes: readonly Change[],
  verbatim: boolean,
  advance: () => void,
  marker?: Plan['marker'],
): Promise<Applied> {
  const failures: Applied['failures'][number][] = [];
  const warnings = new Map<string, string>();
  let done = 0;
  let halted = false;
  const attempt = async (change: Change, work: () => Promise<boolean>): Promise<boolean> => {
    try {
      if (await work()) return true;
      throw new Failure('changed', 'it has changed since the plan was made');
    } catch (failure) {
      if (!(failure instanceof Failure)) throw failure;
      failures.push({ key: keyOf(change), failure });
      // An outage would fail each of the rest in turn, after a timeout apiece.
      halted ||= FAILURES[failure.kind].status >= 500 || failures.length >= MAX_FAILURES;
      return false;
    }
  };
  const apply = async (change: Change): Promise<void> => {
    if (halted) return;
    const warn = ({ message, mend, path }: Finding): void => {
      if (!warnings.has(message)) warnings.set(message, describeFinding(keyOf(change), { message, mend, path }));
    };
    if (await attempt(change, () => target.apply(change, verbatim, warn))) done++;
    advance();
  };

  const mark = marker && markerWrite(marker.earlier);
  const marked = mark && (await attempt(mark, () => target.apply(mark, true, () => undefined)));
  for (const stage of ['write group', 'write host', 'remove host', 'remove group']) {
    if (failures.length > 0) break;
    const due = changes.filter(({ folder, after }) => `${after ? 'write' : 'remove'} ${folder}` === stage);
    await eachConcurrently(due, WIDTH, apply);
  }
  if (marked && !(failures.length === 0 && (await attempt(mark, () => removeMarker(target, mark.after))))) {
    const fix = `run it again, or accept the store as it is by deleting ${keyOf(mark)}`;
    warnings.set('unfinished', `the restore has not finished, and every lookup fails until it has; ${fix}`);
  }
  return { done, failures, warnings: [...warnings.values()] };
}
