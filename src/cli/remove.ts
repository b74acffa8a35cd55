import { flagOnly, optional } from '../base/settings/kinds.js';
import { oneLine } from '../base/text/one-line.js';
import { parseFingerprint, parsePublicKey } from '../certificates/ca/fingerprint.js';
import { parseCaName } from '../certificates/ca/names.js';
import { renderJson } from '../documents/yaml/json.js';
import { ApiClient } from './client/api-client.js';
import { clientSettings } from './client/settings.js';
import type { Command } from './command.js';

const settings = {
  publicKey: flagOnly(optional('DIGEST', 'Act only on the machine with this key; see `cert show`', parsePublicKey)),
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
      const certname = parseCaName(name);
      const path = `${collection}/${encodeURIComponent(certname)}`;
      const query = { fingerprint: given.fingerprint, public_key: given.publicKey };
      const done = await new ApiClient(given).json<{ certname: string; detail: string }>('DELETE', path, { query });
      terminal.stdout.write(`${given.json ? renderJson(done) : oneLine(`${done.certname}: ${done.detail}`)}\n`);
      return 0;
    },
  };
}
