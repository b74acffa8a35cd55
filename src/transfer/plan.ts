import type { Change, Job, Stored, TargetFolder } from './target.js';

export const ACTIONS = ['create', 'update', 'delete', 'unchanged', 'skip', 'refuse'] as const;

/** `skip` is a thing left out by design; `refuse` is one that needs fixing, and makes the command exit 2. */
export type Action = (typeof ACTIONS)[number];

/** One line of a plan. It never holds a parameter's value. */
export interface Step {
  readonly action: Action;
  /** Such as `host/web1`; absent for a machine that has no name. */
  readonly key?: string;
  /** Where it comes from: a Terraform address for an import, and a file for a sync. */
  readonly resource?: string;
  readonly detail?: string;
  readonly change?: Change;
}

export interface Plan {
  readonly job: Job;
  readonly steps: readonly Step[];
  readonly warnings: readonly string[];
  /** Why none of it may be applied, each with its fix. */
  readonly refusals?: readonly string[];
  /** The marker of a run that did not finish, which this one takes over and removes. */
  readonly unfinished?: Stored | undefined;
  /** Whether it decides every document, and so may finish what another command left half done. */
  readonly wholeFleet?: boolean | undefined;
  /** Ownership records, to be written before the first document and after the last. A key may be in both. */
  readonly records?: { readonly before: readonly Change<'source'>[]; readonly after: readonly Change<'source'>[] };
  /** A record that is rewritten with every write, so that of two runs that share it only one can go on. */
  readonly fence?: Pick<Change<'source'>, 'name' | 'before'> & { next(): Buffer };
}

export function changesOf({ steps }: Pick<Plan, 'steps'>): Change[] {
  return steps.flatMap((step) => step.change ?? []);
}

export function stepFor(change: Change, more: Pick<Step, 'resource' | 'detail'> = {}): Step {
  const action = change.after ? (change.before ? 'update' : 'create') : 'delete';
  return { action, key: keyOf(change), ...more, change };
}

export function keyOf({ folder, name }: Pick<Change<TargetFolder>, 'folder' | 'name'>): string {
  return `${folder}/${name}`;
}

export function countActions(steps: readonly Step[]): Record<Action, number> {
  const counts = ACTIONS.map((action) => [action, steps.filter((step) => step.action === action).length]);
  return Object.fromEntries(counts);
}
