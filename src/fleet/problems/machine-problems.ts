import { eachInSlices } from '../../base/async/slices.js';
import type { MachineProblem } from '../../certificates/machines/reports.js';
import type { Reader } from '../lists.js';
import type { ProblemList } from './problem-list.js';

/** Adds what the watcher of declared machines found, cut to what the caller may read. */
export async function addMachineProblems(
  list: ProblemList,
  reader: Reader,
  problems: readonly MachineProblem[],
  isReserved: (certname: string) => boolean,
): Promise<void> {
  await eachInSlices(problems, ({ kind, subject, name, summary, actions }) => {
    const isReadable = subject === 'group' || subject === 'service' ? reader.mayAll('read') : reader.may('read', name);
    if (!isReadable) return;
    list.add(kind, () => ({
      subject,
      name,
      summary,
      actions: actions.filter((one) => one === 'keep' || !isReserved(name)),
    }));
  });
}
