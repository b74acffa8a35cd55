import { existsSync } from 'node:fs';
import { readSettingFile } from '../../base/files/read-setting-file.js';
import { type FileChange, ownFile } from './files.js';
import type { Paths } from './paths.js';
import { PATH_VARIABLES } from './service-variables.js';
import { readVariables, type Variables, withVariables } from './settings-file.js';
import type { Survey } from './survey.js';
import type { System } from './system.js';
import { tokenFiles } from './tokens.js';
import { checkVisible, unitText } from './unit.js';

const SETTINGS_HEADER = `# The service's settings, which \`puppet-enc serve --help\` lists. Restart the service after a change.
# \`puppet-enc setup\` keeps what you set here.
`;

/** Undefined when there is no settings file. */
export function installedVariables(paths: Paths): Variables | undefined {
  return existsSync(paths.settings) ? readVariables(settingsText(paths)) : undefined;
}

/** The files that the service reads when it starts, apart from its certificate and key. */
export function serviceFiles({ system, site, ca }: Survey, variables: Variables): FileChange[] {
  const { paths } = system;
  const authorities = ca && readSettingFile('localcacert', site.settings.localcacert);
  return [
    ...ownFile(paths.settings, withVariables(settingsText(paths), variables), { mode: 0o600 }),
    ...tokenFiles(paths, variables.PUPPET_ENC_ACCESS_FILE ?? paths.accessFile, site.settings.group),
    ...(authorities ? ownFile(paths.caCert, authorities, { mode: 0o644, summary: "the CA's certificates" }) : []),
    ...ownFile(paths.unit, unitText(system, site, variables), { mode: 0o644 }),
  ];
}

/** What the service's user must be able to read. The fact cache is left out, since only the unit opens that to it. */
export function neededPaths(system: System, variables: Variables): string[] {
  const named = Object.entries(variables).filter(([name]) => PATH_VARIABLES.test(name) && !name.includes('FACTS'));
  const needed = [system.launcher.node, system.launcher.bin, ...named.map(([, path]) => path)];
  if (system.hasSystemd) for (const path of needed) checkVisible(system, path);
  return needed;
}

function settingsText({ settings }: Paths): string {
  return existsSync(settings) ? readSettingFile('the settings', settings) : SETTINGS_HEADER;
}
