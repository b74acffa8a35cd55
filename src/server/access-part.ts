import type { Logger } from 'pino';
import { type Access, type AccessOptions, loadAccess } from '../access/access.js';
import type { SecureServerFactory } from './http/listeners.js';
import { callerRoutes } from './http/routes/caller.js';
import type { Part } from './part.js';

export { accessSettings } from '../access/settings.js';

export interface AccessPart extends Part, Omit<Access, 'reload'> {
  /** Set when TCP listeners speak HTTPS. */
  readonly secure?: SecureServerFactory;
}

export async function accessPart(log: Logger, settings: AccessOptions): Promise<AccessPart> {
  const access = loadAccess(settings, (message) => log.warn(message));
  const { gate, https } = access;
  return {
    ...access,
    secure: https && ((handle) => https.createServer(handle)),
    routes: callerRoutes(gate),
    reload: async () => access.reload(),
  };
}
