import { once } from 'node:events';
import https from 'node:https';
import { hashToken } from '../../src/access/tokens.js';
import { until } from '../support/wait.js';

/** An access file. A caller with no certificate gets its own name as its token. */
export function accessFile(...callers) {
  const entries = callers.map((caller) => (caller.certificate ? caller : { token: hashToken(caller.name), ...caller }));
  return JSON.stringify({ version: 1, callers: entries });
}

/** The service's audit lines that pass `wanted`, once there are at least `count`. */
export function audited(service, wanted, count = 1) {
  return until('the audit log has the line', () => {
    const lines = service.logs().filter((line) => line.audit && wanted(line));
    return lines.length >= count && lines;
  });
}

/** Sends SIGHUP, and gives the message that ends the reload. */
export async function reload(service) {
  const endings = () => service.logs().filter(({ msg }) => msg.startsWith('reload'));
  const before = endings().length;
  service.signal('SIGHUP');
  return (await until('the service has reloaded', () => endings()[before])).msg;
}

/** Two clients that skip the full handshake after their first request. Each gives its status, and whether it did skip. */
export function lingeringClients(t, url, tls) {
  return [true, false].map((keepAlive) => {
    const agent = new https.Agent({ keepAlive, maxSockets: 1, ...tls });
    t.teardown(() => agent.destroy());
    return async () => {
      const sent = https.get(`${url}/v1/caller`, { agent });
      const [response] = await once(sent, 'response');
      const skipped = keepAlive ? sent.reusedSocket : response.socket.isSessionReused();
      await response.toArray();
      return { status: response.statusCode, skipped };
    };
  });
}
