import type { Logger } from 'pino';
import { type Access, loadAccess } from '../access/access.js';
import type { AccessSettings } from '../access/settings.js';
import type { ListenAddress } from '../http/listen-address.js';
import type { SecureServerFactory } from '../http/listeners.js';
import { callerRoutes } from '../http/routes/caller.js';
import { isLoopback } from '../text/loopback.js';
import type { Part } from './part.js';

export { accessSettings } from '../access/settings.js';

export interface AccessPart extends Part, Omit<Access, 'reload'> {
  /** Set when TCP listeners speak HTTPS. */
  readonly secure?: SecureServerFactory;
}

export async function accessPart(
  log: Logger,
  settings: AccessSettings & { readonly listen: readonly ListenAddress[] },
): Promise<AccessPart> {
  const access = loadAccess(settings, (message) => log.warn(message));
  const { gate, https } = access;
  for (const address of gate.open ? [] : settings.listen) {
    if (address.kind === 'unix' || isLoopback(address.host) || (https && !address.plain)) continue;
    const mend = 'set --tls-cert and --tls-key, or keep it to a network that you trust';
    log.warn(`${address.host} port ${address.port} is plain HTTP, so tokens and documents travel in clear; ${mend}`);
  }
  return {
    ...access,
    secure: https && ((handle) => https.createServer(handle)),
    routes: callerRoutes(gate),
    reload: async () => access.reload(),
  };
}
