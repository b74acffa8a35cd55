import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { mustRun, ROOT } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';

export const COMPILER = ['make', 'cc'];

/** Builds the C shim by its Makefile, outside the checkout. `name` may be `enc-shim-sanitized`. */
export async function buildShim(t, name = 'enc-shim') {
  const path = join(scratch(t), name);
  await mustRun('make', ['-C', join(ROOT, 'enc-shim'), `BUILD=${join(path, '..')}`, path]);
  return path;
}

/** The value of a setting in what install-shim printed. */
export function confValue(output, setting) {
  return new RegExp(`^${setting} = (.+)$`, 'm').exec(output)?.[1];
}

/**
 * A TCP server for the replies that no HTTP server would send. `server.reply(socket)` answers each request,
 * and `requests` holds their heads.
 */
export async function startRawServer(t, reply = undefined) {
  const raw = { reply, requests: [] };
  const sockets = new Set();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.on('error', () => {}));
    socket.once('data', (head) => {
      raw.requests.push(head.toString());
      raw.reply(socket);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return Object.assign(raw, { url: `http://127.0.0.1:${server.address().port}` });
}
