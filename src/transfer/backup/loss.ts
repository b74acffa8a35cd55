import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { Failure } from '../../base/failure.js';
import { counted } from '../../base/text/counted.js';
import { type Backup, MAX_BACKUP_BYTES } from './format.js';
import { readBackup } from './read.js';

/** Throws if replacing the file at `path` would lose the last copy of most of its hosts, or of most of its groups. */
export async function refuseLoss(path: string, backup: Backup): Promise<void> {
  const found = await stat(path).catch(() => undefined);
  if (!found?.isFile() || found.size === 0) return;
  const nothing = Buffer.alloc(0);
  const earlier =
    found.size > MAX_BACKUP_BYTES
      ? undefined
      : await readBackup(createReadStream(path), path, () => nothing).catch((error: unknown) => {
          if (error instanceof Failure && error.kind === 'too-large') throw error;
        });
  // A file that is damaged, compressed or of a later version cannot be compared, but may be worth more than nothing.
  const lost = earlier ? lossesOf(earlier, backup) : backup.documents.length === 0 ? ['all its contents'] : [];
  if (lost.length === 0) return;
  const fix = `check that ${backup.source} is the store meant, and restore it from this file, or add --force to accept the loss`;
  throw new Failure('conflict', `${path} is not replaced, since it would lose ${lost.join(' and ')}; ${fix}`);
}

/** Names are compared, not counts, since another fleet of the same size is no copy of this one. */
function lossesOf(earlier: Backup, later: Backup): string[] {
  return (['host', 'group'] as const).flatMap((folder) => {
    const namesIn = ({ documents }: Backup): string[] =>
      documents.filter((document) => document.folder === folder).map(({ name }) => name.toLowerCase());
    const [had, has] = [namesIn(earlier), new Set(namesIn(later))];
    const gone = had.filter((name) => !has.has(name)).length;
    return gone * 2 > had.length ? `${gone} of its ${counted(had.length, folder)}` : [];
  });
}
