import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Failure } from '../../base/failure.js';
import { packagePath } from '../../base/files/package-path.js';
import { quoted } from '../../base/text/one-line.js';
import { shellWord } from '../../base/text/shell-word.js';
import { packageVersion } from '../../base/version.js';
import { isWithin, SERVICE } from './paths.js';
import type { Variables } from './settings-file.js';
import type { Site } from './site.js';
import type { System } from './system.js';

/** What the unit's ProtectHome and PrivateTmp hide. */
const HIDDEN = ['/home', '/root', '/run/user', '/tmp', '/var/tmp'];

/** The example unit, for this machine. It names the release, so that an upgrade changes it and restarts the service. */
export function unitText({ launcher, paths }: System, { settings }: Site, variables: Variables): string {
  const { PUPPET_ENC_DIR: dir, PUPPET_ENC_FACTS_DIR: facts } = variables;
  const lines = [
    `ExecStart=${word(launcher.node)} ${word(launcher.bin)} serve`,
    ...(dir === undefined || isWithin(dir, paths.state) ? [] : [`ReadWritePaths=${word(dir)}`]),
    ...(facts === undefined
      ? []
      : [
          "# Reading the fact cache takes that group after all, so Puppet's keys are hidden.",
          `SupplementaryGroups=${settings.group}`,
          `InaccessiblePaths=${[settings.cadir, settings.privatekeydir].map((path) => word(`-${path}`)).join(' ')}`,
        ]),
  ];
  const header = `# Written by \`puppet-enc setup\` ${packageVersion()}, which overwrites edits. Use \`systemctl edit ${SERVICE}\`.`;
  return readFileSync(packagePath('examples/systemd/puppet-enc.service'), 'utf8')
    .replace(/^#.*/, header)
    .replace('-g puppet ', () => `-g ${settings.group} `)
    .replace(/^ExecStart=.*/m, () => lines.join('\n'));
}

/** Refuses a path that the service could not see from inside its unit. */
export function checkVisible({ root }: System, path: string): void {
  const hidden = HIDDEN.find((folder) => isWithin(path, join(root, folder)));
  if (hidden === undefined) return;
  const fix = 'move it to a place such as /usr/local, /etc or /srv';
  throw new Failure('usage', `the service needs ${quoted(path, 200)}, but its unit hides ${hidden} from it; ${fix}`);
}

/** The shell commands that do the unit's work where there is no systemd. */
export function startCommands({ launcher, paths }: System, { settings }: Site): string[] {
  const serve = `setpriv --reuid=${SERVICE} --regid=${SERVICE} --init-groups ${shellWord(launcher.node)} ${shellWord(launcher.bin)} serve`;
  return [
    `install -d -o ${SERVICE} -g ${shellWord(settings.group)} -m 2750 ${dirname(paths.socket)}`,
    `(cd /; umask 077; env -i sh -ac ${shellWord(`. ${paths.settings}; exec "$@"`)} sh setsid ${serve} </dev/null >>${paths.log} 2>&1 &)`,
  ];
}

function word(path: string): string {
  if (/[\p{Cc}"'\\$%]/u.test(path)) {
    const fix = 'use a path with no quotes, backslashes, dollar signs or percent signs';
    throw new Failure('usage', `${quoted(path, 200)} cannot be written in a unit; ${fix}`);
  }
  return path.includes(' ') ? `"${path}"` : path;
}
