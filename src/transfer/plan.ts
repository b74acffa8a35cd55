import type { Entry } from '../store/store.js';
import type { Change } from './target.js';

export const ACTIONS = ['create', 'update', 'delete', 'unchanged', 'skip', 'refuse'] as const;

/** `skip` is a thing left out by design; `refuse` is one that needs fixing, and makes the command exit 2. */
export type Action = (typeof ACTIONS)[number];

/** One line of a plan. It never holds a parameter's value. */
export interface Step {
  readonly action: Action;
  /** Such as `host/web1`; absent for a machine that has no name. */
  readonly key?: string;
  /** The Terraform address, for an import. */
  readonly resource?: string;
  readonly detail?: string;
  readonly change?: Change;
}

export interface Plan {
  readonly steps: readonly Step[];
  readonly warnings: readonly string[];
  /** Set when lookups must fail until every step is done. `earlier` is the marker of a restore that did not finish. */
  readonly marker?: { readonly earlier: Entry | undefined };
}

export function stepFor(change: Change, more: Pick<Step, 'resource' | 'detail'> = {}): Step {
  const action = change.after ? (change.before ? 'update' : 'create') : 'delete';
  return { action, key: keyOf(change), ...more, change };
}

export function keyOf({ folder, name }: Pick<Change, 'folder' | 'name'>): string {
  return `${folder}/${name}`;
}

export function countActions(steps: readonly Step[]): Record<Action, number> {
  const counts = ACTIONS.map((action) => [action, steps.filter((step) => step.action === action).length]);
  return Object.fromEntries(counts);
}
