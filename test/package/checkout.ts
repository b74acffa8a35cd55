import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { mustRun, ROOT } from '../support/processes.js';
import { scratch } from '../support/scratch.js';

/** For npm: take packages from its cache where it can, and ask for nothing else. */
export const QUIET_NPM = {
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_update_notifier: 'false',
  // Set by `npm test`, and no part of a user's shell.
  npm_config_local_prefix: undefined,
  npm_config_global_prefix: undefined,
};

/** What a commit of the working tree would hold, so that building it leaves the checkout's dist alone. */
export async function copyCheckout(t) {
  const copy = scratch(t);
  const listed = await mustRun('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], { cwd: ROOT });
  for (const file of listed.split('\0').filter((file) => file && existsSync(join(ROOT, file)))) {
    cpSync(join(ROOT, file), join(copy, file));
  }
  return copy;
}
