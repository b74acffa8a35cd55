import { join } from 'node:path';
import { hashToken, makeToken } from '../src/access/tokens.js';
import { scratch } from '../test/support/scratch.js';
import { startService } from '../test/support/service.js';

/** What the shim and every measured lookup send. */
export const TOKEN = makeToken();

/** A service as the manual sets one up: an access file with a token for puppetserver, and an admin token. */
export function startGuardedService(scope, args, consul) {
  const callers = [{ name: 'puppetserver', token: hashToken(TOKEN), rights: { classify: '*' } }];
  const home = scratch(scope, { 'access.yaml': JSON.stringify({ version: 1, callers }) });
  const env = { ...consul.env, PUPPET_ENC_ADMIN_TOKEN: makeToken() };
  return startService(scope, ['--access-file', join(home, 'access.yaml'), ...args], { env });
}

/** A list has to wait until every document has been read once. */
export async function untilWarm(service) {
  const reply = await service.request('/v1/hosts?limit=1');
  if (reply.status !== 200) throw new Error(reply.text);
}
