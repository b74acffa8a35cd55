import { existsSync } from 'node:fs';
import { flagOnly, optional, text, toggle } from '../../base/settings/kinds.js';
import type { Values } from '../../base/settings/setting.js';
import { parseCertname } from '../../base/text/certname.js';
import { serveSettings } from '../../server/settings.js';
import { credentialSettings, parseServiceUrl } from '../client/settings.js';
import { INSTALLED } from '../setup/paths.js';

/** The systemd unit sets this itself, so the service's environment file need not name it. */
const UNIT_SOCKET = INSTALLED.socket;

/** Every setting of `serve` is taken, so that the service's own flags and variables can be given unchanged. */
export const doctorSettings = {
  puppetConf: optional('FILE', "puppet.conf, if it is not where Puppet's or Debian's packages put it", text),
  node: flagOnly(optional('NAME', 'The node to ask the shim for, if not the first stored host', parseCertname)),
  url: optional('URL', 'The service, if not at --listen', parseServiceUrl),
  cacert: credentialSettings.cacert,
  json: toggle('Print JSON'),
  ...serveSettings,
  listen: {
    ...serveSettings.listen,
    shownDefault: `unix:${UNIT_SOCKET} if it exists, else ${serveSettings.listen.shownDefault}`,
    read: (given: readonly string[]) =>
      serveSettings.listen.read(given.length === 0 && existsSync(UNIT_SOCKET) ? [`unix:${UNIT_SOCKET}`] : given),
  },
} as const;

export type DoctorSettings = Values<typeof doctorSettings>;
