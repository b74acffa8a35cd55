import { counted } from '../../base/text/counted.js';
import { describePlaced } from '../../documents/groups/problem.js';
import type { ChangesPreview } from '../../fleet/changes-preview.js';
import type { Applied } from '../../transfer/apply.js';
import type { Order } from '../../transfer/order.js';
import { changesOf, countActions, type Plan, type Step } from '../../transfer/plan.js';
import { formatTable } from '../table.js';

export const PAUSE_NOTICE =
  'This cannot be done in one step. Lookups fail with 503 while it is applied, so that no node gets a partial answer.';

export interface Review extends ChangesPreview {
  readonly showValues: boolean;
}

export interface Planned {
  readonly plan: Plan;
  readonly order: Order;
  /** Whether there are documents to write, and nothing that forbids it. */
  readonly pending: boolean;
  readonly target: string;
  readonly review: Review | undefined;
}

/** One way to print a plan: first what is planned, before anything is written, and then what came of it. */
export interface Report {
  plan(planned: Planned): string;
  outcome(planned: Planned, applied: Applied | undefined, saved: string | undefined): string;
}

export function describeSteps(steps: readonly Step[]): string {
  const rows = steps
    .filter(({ action }) => action !== 'unchanged')
    .map(({ action, key, resource, detail }) => [
      action,
      key ?? '-',
      [resource !== `${key}.yaml` && resource, detail].filter(Boolean).join(': '),
    ]);
  return formatTable(rows);
}

export function summariseSteps(steps: readonly Step[]): string {
  const { create, update, delete: remove, unchanged, skip, refuse } = countActions(steps);
  return `${create} to create, ${update} to update, ${remove} to delete, ${unchanged} unchanged, ${skip} skipped, ${refuse} refused`;
}

/** One line each. */
export function describeFindings({ errors, warnings, notes }: Review): string[] {
  return [
    ...errors.map((error) => `error: ${describePlaced(error)}`),
    ...warnings.map((warning) => `warning: ${describePlaced(warning)}`),
    ...notes.map((note) => `note: ${note}`),
  ];
}

export function methodOf({ first, last, pauses }: Order): 'one-step' | 'ordered' | 'paused' {
  if (pauses) return 'paused';
  return first.length + last.length > 0 ? 'ordered' : 'one-step';
}

/** How lookups fare while the plan is applied. One without a review mentions only a pause. */
export function describeMethod({ plan, order, pending, review }: Planned): string | undefined {
  if (!pending) return undefined;
  if (order.pauses) return PAUSE_NOTICE;
  if (!review || changesOf(plan).length < 2) return undefined;
  return methodOf(order) === 'one-step'
    ? 'It is applied in one transaction.'
    : 'It is applied in an order that gives each node either its old answer or its new one.';
}

export function describeOutcome({ plan, pending }: Planned, applied: Applied | undefined): string | undefined {
  const { length } = changesOf(plan);
  if (!applied) return pending ? 'Nothing was written: add --apply to write.' : undefined;
  const rest = applied.failures.length > 0 ? ' Run it again for the rest.' : '';
  return `Applied ${applied.done} of ${counted(length, 'change')}.${rest}`;
}
