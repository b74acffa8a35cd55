import type { Change } from '../../documents/groups/shapes.js';
import { renderJson } from '../../documents/yaml/json.js';
import { holdsValue } from '../../fleet/impact-text.js';
import { countActions } from '../../transfer/plan.js';
import { methodOf, type Report, type Review } from './report.js';

/** One object, printed at the end. */
export const jsonReport: Report = {
  plan: () => '',
  outcome({ plan, order, pending, target, review }, applied, saved): string {
    const report = {
      target,
      counts: countActions(plan.steps),
      steps: plan.steps.map(({ change: _, ...step }) => step),
      warnings: [...plan.warnings, ...(applied?.warnings ?? [])],
      refusals: plan.refusals ?? [],
      ...(review && reviewMembers(review)),
      method: methodOf(order),
      pending: applied ? applied.failures.length > 0 : pending,
      saved,
      applied: applied?.done ?? 0,
      failures:
        applied?.failures.map(({ key, failure }) => ({ key, kind: failure.kind, detail: failure.message })) ?? [],
    };
    return `${renderJson(report)}\n`;
  },
};

/** A value is given as JSON text, which no reader rounds. */
function reviewMembers({ errors, warnings, notes, impact, showValues }: Review): object {
  const describe = (change: Change): object => {
    const { path, before, after } = change;
    const action = before && after ? 'update' : before ? 'remove' : 'add';
    return { path, action, ...((showValues || !holdsValue(change)) && { before: before?.text, after: after?.text }) };
  };
  const hosts = impact.hosts.map((host) => ({ ...host, changes: host.changes.map(describe) }));
  return { validation: { errors, warnings, notes }, impact: { ...impact, hosts } };
}
