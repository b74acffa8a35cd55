import { realpath, stat } from 'node:fs/promises';
import { codeOf, Failure, messageOf } from '../../base/failure.js';
import { writeAtomically } from '../../base/files/write-atomically.js';
import { type Backup, encodeBackup } from './format.js';

/** Writes a backup that only its owner can read. Until it is whole, an earlier file of that name stays as it was. */
export async function saveBackup(path: string, backup: Backup, existing: 'replace' | 'refuse'): Promise<void> {
  const pieces = encodeBackup(backup);
  const found = await stat(path).catch(() => undefined);
  if (found && !found.isFile())
    throw new Failure('usage', `${path} is not a regular file; name one, or use - and a pipe`);
  if (found && existing === 'refuse') {
    throw new Failure('usage', `${path} exists, and may hold an earlier run's copies; give --save another name`);
  }
  try {
    await writeAtomically(found ? await realpath(path) : path, pieces, 0o600);
  } catch (error) {
    if (error instanceof Failure) throw error;
    const fix = `${existing === 'refuse' ? 'give --save' : 'name'} a place that this user may write to and that has room`;
    throw new Failure('usage', `cannot write ${path} (${codeOf(error) ?? messageOf(error)}); ${fix}`);
  }
}
