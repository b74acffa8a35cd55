import { isCertname } from '../../base/text/certname.js';
import { counted } from '../../base/text/counted.js';
import type { DocumentFolder } from '../../store/mirror/documents.js';
import { MAX_VALUE_BYTES } from '../../store/store.js';
import { keyOf, type Plan, type Step, stepFor } from '../plan.js';
import type { Contents } from '../target.js';
import type { Backup, SavedDocument } from './format.js';
import { isMarker, needsMarker } from './marker.js';

/** A file's name has 255 bytes at most, `.yaml` included. */
const MAX_FILE_STEM = 250;

export interface RestoreOptions {
  readonly prune: boolean;
  readonly skipUnfit: boolean;
}

/** The changes that bring the store to the backup. After an interruption, a new plan holds only what remains. */
export function planRestore(backup: Backup, current: Record<DocumentFolder, Contents>, options: RestoreOptions): Plan {
  const steps: Step[] = [];
  const warnings: string[] = [];
  for (const folder of ['group', 'host'] as const) {
    const stored = current[folder].entries.filter(({ name }) => !isMarker({ folder, name }));
    const others = new Map(stored.map((entry) => [entry.name, entry]));
    const saved = backup.documents.filter((document) => document.folder === folder);
    for (const document of saved) {
      const { name, bytes } = document;
      const before = others.get(name);
      others.delete(name);
      const unstorable = whyUnstorable(document, current[folder].store.kind);
      if (before?.bytes.equals(bytes)) steps.push({ action: 'unchanged', key: keyOf(document) });
      else if (unstorable)
        steps.push({ action: options.skipUnfit ? 'skip' : 'refuse', key: keyOf(document), detail: unstorable });
      else steps.push(stepFor({ folder, name, before, after: bytes }));
    }

    const restored = new Set(saved.map(({ name }) => name.toLowerCase()));
    for (const [name, before] of others) {
      const key = keyOf({ folder, name });
      if (options.prune && isCertname(name)) {
        steps.push(stepFor({ folder, name, before }, { detail: 'it is not in the backup' }));
      } else if (options.prune) {
        steps.push({
          action: 'skip',
          key,
          detail: 'it is not in the backup, but its name is not valid; remove it by hand',
        });
      } else if (restored.has(name.toLowerCase())) {
        warnings.push(`${key} differs from a restored name only in letter case, and may hide it; remove one of them`);
      }
    }
    if (!options.prune && !backup.partial && others.size > 0) {
      warnings.push(`the backup lacks ${counted(others.size, `stored ${folder}`)}, which only --prune would remove`);
    }
  }
  const earlier = current.group.entries.find(({ name }) => isMarker({ folder: 'group', name }));
  if (earlier) warnings.push('an earlier restore has not finished, so every lookup fails until this one has');
  const marked = earlier !== undefined || needsMarker(steps.flatMap((step) => step.change ?? []));
  return { steps, warnings, ...(marked && { marker: { earlier } }) };
}

function whyUnstorable({ name, bytes }: SavedDocument, store: Contents['store']['kind']): string | undefined {
  if (!isCertname(name)) return 'its name is not valid, so it cannot be written';
  if (store === 'dir' && name.length > MAX_FILE_STEM)
    return `its name is too long for a file, at over ${MAX_FILE_STEM} characters`;
  return bytes.length > MAX_VALUE_BYTES ? `it is over the limit of ${MAX_VALUE_BYTES} bytes` : undefined;
}
