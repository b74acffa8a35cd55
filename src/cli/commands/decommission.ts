import { command } from '../command.js';
import { removalCommand } from '../remove.js';

export default command(
  removalCommand(
    '/v1/nodes',
    `Needs the revoke and write rights. Safe to repeat: a node that is already gone is success.
With --public-key or --fingerprint, the host key goes only if that certificate is found.

Example:
  puppet-enc decommission web1.example.com`,
  ),
);
