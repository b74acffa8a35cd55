import { duration, repeated, withDefault } from '../../base/settings/kinds.js';
import type { Values } from '../../base/settings/setting.js';
import { quoted } from '../../base/text/one-line.js';
import { credentialSettings, DEFAULT_URL, parseServiceUrl } from '../client/settings.js';

/** Long enough for the service to restart, and short because a JRuby worker waits. enc-shim has the same default. */
export const DEFAULT_TIMEOUT_MS = 10_000;
const LONGEST_TIMEOUT_MS = 3_600_000;

/** How the executables that puppetserver runs reach the service. */
export const shimSettings = {
  url: repeated(
    'URL',
    'The service: http://HOST:PORT, https://HOST:PORT or unix:PATH; each is tried in turn',
    parseServiceUrl,
    DEFAULT_URL,
  ),
  ...credentialSettings,
  timeout: withDefault('SECONDS', 'How long to keep trying', parseTimeout, String(DEFAULT_TIMEOUT_MS / 1000)),
};

export type ShimSettings = Values<typeof shimSettings>;

function parseTimeout(given: string): number {
  const ms = duration(given);
  if (ms > 0 && ms <= LONGEST_TIMEOUT_MS) return ms;
  throw new Error(`${quoted(given)} is not a timeout; use seconds, above 0 and up to ${LONGEST_TIMEOUT_MS / 1000}`);
}
