import { Failure } from '../../base/failure.js';
import { counted } from '../../base/text/counted.js';
import type { Content } from '../content.js';
import { findMarker, isMarker } from '../marker.js';
import { countActions, keyOf, type Plan, type Step } from '../plan.js';
import { planDocuments, type Wanted } from '../plan-documents.js';
import { Ownership } from '../sync/ownership.js';
import type { Change, Current, Stored } from '../target.js';
import type { Backup } from './format.js';

export interface RestoreOptions {
  readonly prune: boolean;
  readonly skipUnfit: boolean;
}

/** The changes that bring the store to the backup. `records` are the store's own records of ownership. */
export function planRestore(
  backup: Backup,
  current: Current<Content>,
  options: RestoreOptions,
  records: readonly Stored<Buffer>[] = [],
): Plan {
  const wanted: Wanted[] = [];
  const warnings: string[] = [];
  for (const folder of ['group', 'host'] as const) {
    const saved = backup.documents.filter((document) => document.folder === folder);
    const names = new Set(saved.map(({ name }) => name));
    const restored = new Set(saved.map(({ name }) => name.toLowerCase()));
    const others = current[folder].entries.filter(({ name }) => !names.has(name) && !isMarker({ folder, name }));
    for (const document of saved) wanted.push(document);
    for (const { name } of others) {
      if (options.prune) wanted.push({ folder, name, bytes: undefined, detail: 'it is not in the backup' });
      else if (restored.has(name.toLowerCase())) {
        const key = keyOf({ folder, name });
        warnings.push(`${key} differs from a restored name only in letter case, and may hide it; remove one of them`);
      }
    }
    if (!options.prune && !backup.partial && others.length > 0) {
      warnings.push(`the backup lacks ${counted(others.length, `stored ${folder}`)}, which only --prune would remove`);
    }
  }
  const skipUnfit = (step: Step): Step =>
    options.skipUnfit && step.action === 'refuse' ? { ...step, action: 'skip' } : step;
  const steps = planDocuments(wanted, current).map(skipUnfit);
  const unfit = countActions(steps).refuse;
  const fix = 'fix them at the source, or add --skip-unfit to restore the rest';
  const refusals =
    unfit > 0 ? [`the store cannot hold ${counted(unfit, 'document')}, so nothing is restored; ${fix}`] : [];
  const unfinished = findMarker(current.group);
  const after = restoreOwnership(backup, records, warnings);
  return {
    job: 'restore',
    steps,
    warnings,
    refusals,
    unfinished,
    wholeFleet: options.prune,
    records: { before: [], after },
  };
}

/** Each document gets back the owner that it had. A record that cannot be read must not keep the documents out. */
function restoreOwnership(
  { ownership = [] }: Backup,
  records: readonly Stored<Buffer>[],
  warnings: string[],
): Change<'source'>[] {
  if (ownership.length === 0) return [];
  try {
    const today = Ownership.read(records);
    return today.changesTo(today.overlaid(Ownership.read(ownership)), records);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    warnings.push(`which source wrote each document is not restored: ${error.message}`);
    return [];
  }
}
