import { flagOnly, optional } from '../base/settings/kinds.js';
import { parseCertname } from '../base/text/certname.js';
import { oneLine } from '../base/text/one-line.js';
import { parseFingerprint } from '../certificates/ca/fingerprint.js';
import { ApiClient } from './client/api-client.js';
import { clientSettings } from './client/settings.js';
import type { Command } from './command.js';

const settings = {
  fingerprint: flagOnly(optional('DIGEST', 'Act only on the certificate with this fingerprint', parseFingerprint)),
  ...clientSettings,
} as const;

/** A command that sends one DELETE for a certname, and says what the service did. */
export function removalCommand(collection: string, notes: string): Command<typeof settings> {
  return {
    operands: '<name>',
    settings,
    notes,
    async run(given, [name = ''], terminal) {
      const certname = parseCertname(name);
      const path = `${collection}/${encodeURIComponent(certname)}`;
      const query = { fingerprint: given.fingerprint };
      const done = await new ApiClient(given).json<{ detail: string }>('DELETE', path, { query });
      terminal.stdout.write(`${given.json ? JSON.stringify(done) : oneLine(`${certname}: ${done.detail}`)}\n`);
      return 0;
    },
  };
}
