import { eachConcurrently } from '../async/pool.js';
import { FAILURES, Failure } from '../failure/failure.js';
import { keyOf } from './plan.js';
import type { Change, Target } from './target.js';

/** Consul commits the writes that wait together in one round. */
const WIDTH = 16;

export interface Applied {
  readonly done: number;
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
  let done = 0;
  let halted = false;
  const apply = async (change: Change): Promise<void> => {
    if (halted) return;
    try {
      if (!(await target.apply(change, verbatim)))
        throw new Failure('changed', 'it has changed since the plan was made');
      done++;
    } catch (failure) {
      if (!(failure instanceof Failure)) throw failure;
      failures.push({ key: keyOf(change), failure });
      // An outage would fail each of the rest in turn, after a timeout apiece.
      halted ||= FAILURES[failure.kind].status >= 500;
    }
    advance();
  };
  for (const stage of ['write group', 'write host', 'remove host', 'remove group']) {
    if (failures.length > 0) break;
    const due = changes.filter(({ folder, after }) => `${after ? 'write' : 'remove'} ${folder}` === stage);
    await eachConcurrently(due, WIDTH, apply);
  }
  return { done, failures };
}
