import { quoted } from './text/one-line.js';

/** The size of sun_path on Linux, less its closing NUL. Node would cut a longer path without a word. */
const MAX_SOCKET_PATH_BYTES = 107;

export type ListenAddress =
  | { readonly kind: 'unix'; readonly path: string }
  | { readonly kind: 'tcp'; readonly host: string; readonly port: number; readonly plain: boolean };

export function parseSocketPath(given: string): string | undefined {
  const path = /^unix:(?:\/\/(?=\/))?(.+)$/.exec(given)?.[1];
  if (path === undefined || Buffer.byteLength(path) <= MAX_SOCKET_PATH_BYTES) return path;
  throw new Error(`the socket's path is over the limit of ${MAX_SOCKET_PATH_BYTES} bytes; use a shorter one`);
}

/** `HOST:PORT`, `unix:PATH`, or `http://HOST:PORT` for a listener that stays plain beside HTTPS ones. */
export function parseListenAddress(given: string): ListenAddress {
  const path = parseSocketPath(given);
  if (path !== undefined) return { kind: 'unix', path };
  const [, scheme, ipv6, host = ipv6, port] = /^(http:\/\/)?(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d+)$/i.exec(given) ?? [];
  if (host === undefined || Number(port) > 65535) {
    throw new Error(`${quoted(given)} is not an address; use HOST:PORT, such as 127.0.0.1:8150, or unix:PATH`);
  }
  return { kind: 'tcp', host, port: Number(port), plain: scheme !== undefined };
}
