import { eachInSlices } from '../../base/async/slices.js';
import { judge } from './judge.js';
import type { Machine } from './machines.js';
import { type MachineProblem, machineProblem } from './reports.js';
import type { Doomed } from './revoker.js';

const WAITING = {
  'own-instance':
    'Terraform has recorded no machine for it, so the certificate stays; finish the apply or destroy, and check instance_id',
  'other-instance':
    'its declaration has gone, but another has not recorded its machine yet, so the certificate stays; finish that apply',
} as const;

/** The work that the stored keys call for. */
export interface Work {
  readonly doomed: Doomed[];
  /** Names whose record is out of date. */
  readonly outdated: string[];
  /** Machines to ask the CA about. */
  readonly unexplained: Machine[];
  readonly problems: MachineProblem[];
}

/** `changed` has the names whose certificates may have just been removed. */
export async function findWork(machines: readonly Machine[], changed: ReadonlySet<string>): Promise<Work> {
  const work: Work = { doomed: [], outdated: [], unexplained: [], problems: [] };
  await eachInSlices(machines, (machine) => {
    const { certname, declarations, signed, fault } = machine;
    const report = (summary: string, ...actions: MachineProblem['actions']): void => {
      work.problems.push(machineProblem(certname, summary, ...actions));
    };
    if (fault !== undefined) return report(`${fault}; the certificate stays until it is fixed or deleted`);
    if (declarations.length > 1) {
      const ids = declarations.map(({ id }) => id).join(', ');
      const fix = `keep one, and delete declared/node/${certname}/ID/ from Consul for any that no state has`;
      report(`${declarations.length} Terraform blocks declare this name (${ids}); ${fix}`);
    }
    const verdict = signed && judge(signed, declarations);
    const isHeld = signed?.held !== undefined;
    if (!verdict || verdict.action === 'ask' || isHeld || changed.has(certname)) work.unexplained.push(machine);
    if (!signed || !verdict) return;
    if (verdict.action === 'revoke') work.doomed.push({ ...machine, signed, reason: verdict.reason });
    else if (verdict.action === 'assign' || isHeld) work.outdated.push(certname);
    else if (verdict.action === 'ask') {
      report(`the certificate may not be the live machine's: ${verdict.reason}`, 'revoke', 'keep');
    } else if (verdict.waitsFor) report(WAITING[verdict.waitsFor]);
  });
  return work;
}
