import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';

/** The path of a program on PATH, or undefined. */
export function findProgram(name) {
  const directories = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/sbin'];
  return directories
    .map((directory) => join(directory, name))
    .find((path) => {
      try {
        accessSync(path, constants.X_OK);
        return true;
      } catch {
        return false;
      }
    });
}

/** Reports a test that cannot run here: skipped with the reason, or failed under CI=true. Returns false. */
export function cannotRun(t, reason) {
  if (process.env.CI === 'true') t.fail(`${reason}, and CI=true allows no skipped test`);
  else t.pass('not run', { skip: reason });
  return false;
}

/** Whether every named program is installed: `if (needs(t, 'consul', 'ruby')) { ... }`. */
export function needs(t, ...programs) {
  const missing = programs.filter((program) => !findProgram(program));
  if (missing.length === 0) return true;
  return cannotRun(t, `${missing.join(', ')} not installed: scripts/install-peers needs root on Debian 12 or 13`);
}
