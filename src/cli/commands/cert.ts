import { flagOnly, oneOf, optional } from '../../base/settings/kinds.js';
import { parseCaName } from '../../certificates/ca/names.js';
import { STATES } from '../../certificates/ca/status.js';
import type { Listing } from '../../certificates/listing.js';
import { renderJson } from '../../documents/yaml/json.js';
import { ApiClient, apiPath } from '../client/api-client.js';
import { clientSettings } from '../client/settings.js';
import { type Family, member } from '../command.js';
import { removalCommand } from '../remove.js';
import { formatTable } from '../table.js';

const list = member("List the CA's certificates and requests", {
  settings: {
    state: flagOnly(optional(STATES.join('|'), 'Only those in this state', oneOf(STATES))),
    ...clientSettings,
  },
  async run(settings, _operands, terminal) {
    const query = { state: settings.state };
    const reply = await new ApiClient(settings).json<{ certificates: Listing[] }>('GET', '/v1/certificates', { query });
    const rows = reply.certificates.map((one) => [one.certname, one.state, one.not_after ?? '-', one.fingerprint]);
    const heading = ['NAME', 'STATE', 'EXPIRES', 'FINGERPRINT'];
    terminal.stdout.write(settings.json ? `${renderJson(reply)}\n` : formatTable([heading, ...rows]));
    return 0;
  },
});

const show = member("Show a node's certificate or request", {
  operands: '<name>',
  settings: clientSettings,
  notes: 'Exits 1 when the CA has neither.',
  async run(settings, [name = ''], terminal) {
    const one = await new ApiClient(settings).json<Listing>('GET', apiPath`/v1/certificates/${parseCaName(name)}`);
    const rows = [
      ['name', one.certname],
      ['state', one.state],
      ['fingerprint', one.fingerprint],
      ['public key', one.public_key ?? '-'],
      ['valid from', one.not_before ?? '-'],
      ['expires', one.not_after ?? '-'],
      ['alt names', one.alt_names.join(', ') || '-'],
    ];
    terminal.stdout.write(settings.json ? `${renderJson(one)}\n` : formatTable(rows));
    return 0;
  },
});

const revoke = member(
  "Revoke a node's certificate, and free its name",
  removalCommand(
    '/v1/certificates',
    `Safe to repeat: a name that is already gone is success.

Example:
  puppet-enc cert revoke web1.example.com`,
  ),
);

export default { members: { list, show, revoke } } satisfies Family;
