import { readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

/**
 * The lock that git holds on the work tree around `root`, if it took it no later than `changedAt`.
 * A checkout holds it from before its first change until after its last, however long it pauses in between.
 */
export function gitLockHeldAt(root: string, changedAt: number): string | undefined {
  const directory = gitDirectoryOf(root);
  if (directory === undefined) return undefined;
  const path = join(directory, 'index.lock');
  const lock = attempt(() => statSync(path));
  return lock && (lock.birthtimeMs || lock.ctimeMs) <= changedAt ? path : undefined;
}

function gitDirectoryOf(folder: string): string | undefined {
  const path = join(folder, '.git');
  const found = attempt(() => statSync(path));
  if (!found) return dirname(folder) === folder ? undefined : gitDirectoryOf(dirname(folder));
  if (found.isDirectory()) return path;
  // In a linked work tree or a submodule, .git is a file that names the directory.
  const named = /^gitdir: (.+)$/m.exec(attempt(() => readFileSync(path, 'utf8')) ?? '')?.[1];
  return named === undefined ? undefined : resolve(folder, named);
}

/** The service's user may have no access to the repository, and then only the pause in changes can tell. */
function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
