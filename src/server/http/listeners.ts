import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { chmod, lstat, rm } from 'node:fs/promises';
import { createServer, type RequestListener, type Server } from 'node:http';
import { type AddressInfo, connect } from 'node:net';
import { promisify } from 'node:util';
import { codeOf, Failure, messageOf } from '../../base/failure.js';
import type { ListenAddress } from '../../base/listen-address.js';

const DRAIN_MS = 10_000;
const REQUEST_TIMEOUT_MS = 120_000;

/** Makes an HTTPS server. */
export type SecureServerFactory = (handle: RequestListener) => Server;

export interface ListenOptions {
  readonly secure?: SecureServerFactory;
  readonly socketGroup?: string;
}

export interface Listener {
  /** As a client's --url would give it. */
  readonly url: string;
  /** Stops accepting, and lets requests under way finish. */
  close(): Promise<void>;
}

export async function listen(
  address: ListenAddress,
  handle: RequestListener,
  options: ListenOptions,
): Promise<Listener> {
  const secure = address.kind === 'tcp' && !address.plain ? options.secure : undefined;
  const server = secure ? secure(handle) : createServer(handle);
  server.requestTimeout = REQUEST_TIMEOUT_MS;
  const close = (): Promise<void> => drain(server);
  try {
    if (address.kind === 'unix') {
      await listenOnSocket(server, address.path, options.socketGroup);
      return { url: `unix:${address.path}`, close };
    }
    await once(server.listen(address.port, address.host), 'listening');
    const host = address.host.includes(':') ? `[${address.host}]` : address.host;
    return { url: `${secure ? 'https' : 'http'}://${host}:${(server.address() as AddressInfo).port}`, close };
  } catch (error) {
    server.close();
    if (error instanceof Failure) throw error;
    const fix =
      codeOf(error) === 'EADDRINUSE' ? 'stop what uses it, or choose another' : 'choose one that this user may bind';
    throw new Failure('usage', `--listen: the address cannot be used (${messageOf(error)}); ${fix}`);
  }
}

async function listenOnSocket(server: Server, path: string, group: string | undefined): Promise<void> {
  if (await isAbandonedSocket(path)) await rm(path);
  // The socket starts out closed to others, so that nobody connects before its group and mode are set.
  const umask = process.umask(0o077);
  server.listen(path);
  process.umask(umask);
  await once(server, 'listening');
  if (group !== undefined) {
    await promisify(execFile)('chgrp', ['--', group, path]).catch(() => {
      throw new Failure('usage', `--socket-group: cannot give ${path} to ${group}; name a group that this user is in`);
    });
  }
  await chmod(path, 0o660);
}

/** A killed service leaves its socket behind. One that answers, and any other file, is not ours to remove. */
export async function isAbandonedSocket(path: string): Promise<boolean> {
  if (!(await lstat(path).catch(() => undefined))?.isSocket()) return false;
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return false;
  } catch (error) {
    return codeOf(error) === 'ECONNREFUSED';
  } finally {
    socket.destroy();
  }
}

async function drain(server: Server): Promise<void> {
  const sweep = setInterval(() => server.closeIdleConnections(), 20);
  await new Promise<void>((resolve) => {
    const limit = setTimeout(() => {
      server.closeAllConnections();
      resolve();
    }, DRAIN_MS);
    server.close(() => {
      clearTimeout(limit);
      resolve();
    });
  });
  clearInterval(sweep);
}
