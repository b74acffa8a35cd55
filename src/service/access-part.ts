import { createHash, timingSafeEqual } from 'node:crypto';
import type { Logger } from 'pino';
import type { Caller, Gate, Right } from '../access/caller.js';
import { Failure } from '../failure/failure.js';
import type { SecureServerFactory } from '../http/listeners.js';
import { secret } from '../settings/kinds.js';
import type { Values } from '../settings/setting.js';
import type { Part } from './part.js';

export const accessSettings = {
  adminToken: secret('A bearer token with every right'),
};

export interface AccessPart extends Part {
  readonly gate: Gate;
  /** Set when TCP listeners speak HTTPS. */
  readonly secure?: SecureServerFactory;
}

export async function accessPart(_log: Logger, settings: Values<typeof accessSettings>): Promise<AccessPart> {
  const { adminToken } = settings;
  if (adminToken === undefined) return { gate: { open: true, identify: () => callerWith('anonymous', ['read']) } };
  const digest = (token: string): Buffer => createHash('sha256').update(token).digest();
  const identify: Gate['identify'] = (request) => {
    const token = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? '';
    if (timingSafeEqual(digest(token), digest(adminToken))) return callerWith('admin', ['read', 'write', 'revoke']);
    throw new Failure('unauthenticated', 'a valid token is needed; send it as "Authorization: Bearer TOKEN"');
  };
  return { gate: { open: false, identify } };
}

function callerWith(name: string, rights: readonly Right[]): Caller {
  const has = (right: Right): boolean => rights.includes(right);
  return { name, may: has, maySome: has, mayAll: has };
}
