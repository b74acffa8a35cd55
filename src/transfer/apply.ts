import { eachConcurrently } from '../base/async/pool.js';
import { FAILURES, Failure } from '../base/failure.js';
import { describeFinding } from '../documents/finding.js';
import type { Finding } from '../documents/types.js';
import { keyOf } from './plan.js';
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
 */
export async function applyChanges(
  target: Target,
  changes: readonly Change[],
  verbatim: boolean,
  advance: () => void,
): Promise<Applied> {
  const failures: Applied['failures'][number][] = [];
  const warnings = new Map<string, string>();
  let done = 0;
  let halted = false;
  const apply = async (change: Change): Promise<void> => {
    if (halted) return;
    const warn = ({ message, mend, path }: Finding): void => {
      if (!warnings.has(message)) warnings.set(message, describeFinding(keyOf(change), { message, mend, path }));
    };
    try {
      if (!(await target.apply(change, verbatim, warn)))
        throw new Failure('changed', 'it has changed since the plan was made');
      done++;
    } catch (failure) {
      if (!(failure instanceof Failure)) throw failure;
      failures.push({ key: keyOf(change), failure });
      // An outage would fail each of the rest in turn, after a timeout apiece.
      halted ||= FAILURES[failure.kind].status >= 500 || failures.length >= MAX_FAILURES;
    }
    advance();
  };
  for (const stage of ['write group', 'write host', 'remove host', 'remove group']) {
    if (failures.length > 0) break;
    const due = changes.filter(({ folder, after }) => `${after ? 'write' : 'remove'} ${folder}` === stage);
    await eachConcurrently(due, WIDTH, apply);
  }
  return { done, failures, warnings: [...warnings.values()] };
}
