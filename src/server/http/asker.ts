import type { IncomingMessage } from 'node:http';
import { machineName } from '../../base/machine-name.js';
import { isLoopback } from '../../base/text/loopback.js';
import type { Asker, Facts } from '../../classifier/sources/facts.js';
import { prefersJson } from './accept.js';

/** Why an answer that was made from facts must not be sent for this request. */
export function whyFactsAreForeign(facts: Facts, request: IncomingMessage, certname: string): string | undefined {
  const asker = askerOf(request);
  const cause = asker && facts.whyNotCurrent(certname, asker);
  return cause && `the groups of ${certname} depend on its facts, but ${cause}`;
}

/**
 * The shims send `X-Enc-Server: MACHINE`, and add `; failover` at every URL but their first. An older shim or a script
 * sends nothing, and is judged by its connection. Puppet asks for YAML, so any other request for JSON is not its own.
 */
function askerOf({ headers, socket }: IncomingMessage): Asker | undefined {
  const server = headers['x-enc-server']?.toString();
  if (server === undefined && prefersJson(headers.accept)) return undefined;
  if (server?.endsWith('; failover')) return 'failover';
  const { remoteAddress, localAddress } = socket;
  const nearby = remoteAddress === localAddress || isLoopback(remoteAddress?.replace(/^::ffff:/, '') ?? '');
  const proxied = headers.forwarded !== undefined || headers['x-forwarded-for'] !== undefined;
  return nearby && (server === undefined ? !proxied : server === machineName()) ? 'local' : 'remote';
}
