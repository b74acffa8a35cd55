import { once } from 'node:events';
import { rm } from 'node:fs/promises';
import { createServer } from 'node:net';
import { codeOf, Failure } from '../../base/failure.js';
import { isAbandonedSocket } from '../../server/http/listeners.js';

/** Refuses to do the work while another run does. The lock is a socket, so a run that is killed does not keep it. */
export async function alone<T>(lock: string, work: () => Promise<T>): Promise<T> {
  if (await isAbandonedSocket(lock)) await rm(lock, { force: true });
  const server = createServer((socket) => socket.destroy());
  await once(server.listen(lock), 'listening').catch((error: unknown) => {
    if (codeOf(error) !== 'EADDRINUSE') throw error;
    throw new Failure('unavailable', 'another `puppet-enc setup --apply` is running; wait for it to end');
  });
  try {
    return await work();
  } finally {
    await once(server.close(), 'close');
  }
}
