import { eachConcurrently } from '../base/async/pool.js';
import { FAILURES, Failure } from '../base/failure.js';
import { describeFinding } from '../documents/finding.js';
import type { Finding } from '../documents/types.js';
import { withoutValue } from '../documents/yaml/plain-scalar.js';
import type { Write } from '../store/store.js';
import { bytesOf } from './content.js';
import { describeJob, findMarker, isMarker, markerWrite } from './marker.js';
import { fitTogether, type Order } from './order.js';
import { keyOf, type Plan } from './plan.js';
import type { Change, Target, TargetFolder } from './target.js';

/** How many writes are sent at once. Consul commits concurrent writes in one Raft round. */
const WIDTH = 16;
/** This many failures probably share one cause, such as a missing right, so the rest are not tried. */
const MAX_FAILURES = 50;
/** In this order no host lacks its group on the way. */
const STAGES = ['write group', 'write host', 'remove host', 'remove group'];
const CHANGED = 'it has changed since the plan was made';
const OVERTAKEN = 'another sync has written since the plan was made, so this one stops';

type AnyChange = Change<TargetFolder>;

export interface Applied {
  readonly done: number;
  /** What the service said of documents that it stored: each remark once, with the first key that it was about. */
  readonly warnings: readonly string[];
  readonly failures: readonly { readonly key: string; readonly failure: Failure }[];
}

/**
 * Makes a plan's changes in their order, each by check-and-set. A stage with a failure is the last: a host is not
 * pruned when its successor could not be written, and the marker is removed only once all that it hides is written.
 */
export async function applyChanges(
  target: Target,
  plan: Plan,
  order: Order,
  verbatim: boolean,
  advance: (count: number) => void,
): Promise<Applied> {
  const run = new Run(target, plan, verbatim, advance);
  await run.inBatches(plan.records?.before ?? []);
  await run.inStages(order.first);
  await (order.pauses ? run.whilePaused(order.together) : run.atOnce(order.together));
  await run.inStages(order.last);
  await run.inBatches(plan.records?.after ?? []);
  return { done: run.done, failures: run.failures, warnings: [...run.warnings.values()] };
}

class Run {
  readonly failures: Applied['failures'][number][] = [];
  readonly warnings = new Map<string, string>();
  done = 0;
  readonly #target: Target;
  readonly #plan: Plan;
  readonly #verbatim: boolean;
  readonly #advance: (count: number) => void;
  /** The version of each record that this run has written, or null for one that it has deleted. */
  readonly #records = new Map<string, string | null>();
  #halted = false;

  constructor(target: Target, plan: Plan, verbatim: boolean, advance: (count: number) => void) {
    this.#target = target;
    this.#plan = plan;
    this.#verbatim = verbatim;
    this.#advance = advance;
  }

  async inStages(changes: readonly Change[]): Promise<void> {
    for (const stage of STAGES) {
      if (this.failures.length > 0) return;
      const due = changes.filter(({ folder, after }) => `${after ? 'write' : 'remove'} ${folder}` === stage);
      if (this.#plan.fence) await this.inBatches(due);
      else await eachConcurrently(due, WIDTH, async (change) => this.#halted || this.#send([change]));
    }
  }

  /** One transaction after another, each as full as it can be. */
  async inBatches(changes: readonly AnyChange[]): Promise<void> {
    for (let from = 0, to = 1; from < changes.length; from = to++) {
      while (to < changes.length && fitTogether(changes.slice(from, to + 1), this.#plan)) to++;
      await this.atOnce(changes.slice(from, to));
    }
  }

  async atOnce(changes: readonly AnyChange[]): Promise<void> {
    if (this.failures.length === 0) await this.#send(changes);
  }

  async whilePaused(changes: readonly Change[]): Promise<void> {
    const { job, unfinished } = this.#plan;
    const marker = markerWrite(job, unfinished);
    await this.atOnce([marker]);
    if (this.failures.length > 0) return;
    const doneBefore = this.done;
    await this.inStages(changes);
    const failed = this.failures.length;
    // Only a conflict proves that a write was not made. An earlier run's pause may hide that run's writes.
    const isUntouched =
      !unfinished && this.done === doneBefore && this.failures.every(({ failure }) => failure.message === CHANGED);
    if (failed === 0 || isUntouched) {
      await this.#attempt(marker, async () => {
        const onlyMarker = (bytes: Buffer): Buffer => (bytes.equals(marker.after) ? bytes : Buffer.alloc(0));
        const before = findMarker(await this.#target.read('group', () => undefined, onlyMarker));
        // Another run that has taken the marker over is the one to remove it.
        if (!before?.bytes.equals(marker.after)) throw new Failure('changed', CHANGED);
        await this.#send([{ ...marker, before, after: undefined }]);
      });
      if (this.failures.length === failed) return;
    }
    const isEdited = this.failures.slice(0, failed).some(({ failure }) => failure.message === CHANGED);
    const fix =
      isEdited && job.startsWith('sync ')
        ? 'copy each document that has changed into its file, or add --force to overwrite it, and run it again'
        : `run it again, or accept the store as it is by deleting ${keyOf(marker)}`;
    this.warnings.set(
      'unfinished',
      `the ${describeJob(job)} has not finished, and every lookup fails until it has; ${fix}`,
    );
  }

  async #send(changes: readonly AnyChange[]): Promise<void> {
    const { fence } = this.#plan;
    const fenced: AnyChange[] = fence ? [{ ...fence, folder: 'source', after: fence.next() }] : [];
    const [first] = changes;
    if (!first) return;
    await this.#attempt(first, async () => {
      if (changes.length > 1 || !isDocument(first) || (fence && fitTogether(changes, this.#plan))) {
        return this.#transact([...changes, ...fenced]);
      }
      // A document that is too large for a transaction is written straight after its fence.
      if (fence) await this.#transact(fenced);
      if (this.failures.length === 0 || !fence) await this.#writeAlone(first);
    });
    this.#advance(changes.filter(isCounted).length);
  }

  async #writeAlone(change: Change): Promise<void> {
    const warn = (finding: Finding): void => {
      const { message, mend, path } = { ...finding, ...withoutValue(finding) };
      if (!this.warnings.has(message))
        this.warnings.set(message, describeFinding(keyOf(change), { message, mend, path }));
    };
    const writing = { job: this.#plan.job, verbatim: this.#verbatim };
    if (!(await this.#target.apply(await this.#writeOf(change), writing, warn))) throw new Failure('changed', CHANGED);
    if (isCounted(change)) this.done++;
  }

  async #transact(changes: readonly AnyChange[]): Promise<void> {
    const writes = await Promise.all(changes.map((change) => this.#writeOf(change)));
    const { versions, conflict } = await this.#target.transact(writes, this.#plan.job);
    for (const [at, change] of changes.slice(0, versions.length).entries()) {
      if (change.folder === 'source') this.#records.set(change.name, versions[at] ?? null);
      if (isCounted(change)) this.done++;
    }
    const stale = conflict === undefined ? undefined : changes[conflict];
    if (stale) this.#fail(stale, new Failure('changed', stale.folder === 'source' ? OVERTAKEN : CHANGED));
  }

  async #writeOf<In extends TargetFolder>({ folder, name, before, after }: Change<In>): Promise<Write<In>> {
    const own = folder === 'source' ? this.#records.get(name) : undefined;
    const expected = own === undefined ? (before?.version ?? null) : own;
    return { folder, name, expected, bytes: after && (await bytesOf(after)) };
  }

  async #attempt(change: AnyChange, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (failure) {
      if (!(failure instanceof Failure)) throw failure;
      this.#fail(change, failure);
    }
  }

  #fail(change: AnyChange, failure: Failure): void {
    this.failures.push({ key: keyOf(change), failure });
    // An outage would fail each of the rest in turn, after a timeout apiece.
    this.#halted ||= FAILURES[failure.kind].status >= 500 || this.failures.length >= MAX_FAILURES;
  }
}

function isDocument(change: AnyChange): change is Change {
  return change.folder !== 'source';
}

function isCounted(change: AnyChange): boolean {
  return isDocument(change) && !isMarker(change);
}
