import { type Dispatcher, Pool } from 'undici';
import type { ConsulConnection } from './connection.js';
import {
  type Exchange,
  type KvReply,
  type KvRequest,
  type KvVerb,
  MAX_CONNECTIONS,
  type ReplyHeaders,
  readHeaders,
} from './transport.js';

const CONNECT_MS = 3000;

/** Makes the requests of lookups and reloads, which are so many that the `consul` package would be most of their cost. */
export class UndiciTransport {
  readonly #pool: Pool;
  readonly #base: string;
  readonly #query: string;
  readonly #headers: string[];

  constructor({ url, socketPath, tls, headers, scope }: ConsulConnection, datacenter: string | undefined) {
    const connect = { ...tls, socketPath, timeout: CONNECT_MS };
    this.#pool = new Pool(url.origin, { connections: MAX_CONNECTIONS, connect, headersTimeout: 0, bodyTimeout: 0 });
    this.#base = `${url.pathname.replace(/\/+$/, '')}/v1`;
    this.#query = `?${new URLSearchParams({ consistent: '1', ...(datacenter && { dc: datacenter }), ...scope })}`;
    this.#headers = Object.entries(headers).flat();
  }

  /** Takes a read that does not block, or a transaction. */
  start(verb: KvVerb, { key, value, recurse, separator, maxBytes }: KvRequest, token: string | undefined): Exchange {
    const reading = new Reading(maxBytes);
    const headers = token === undefined ? this.#headers : [...this.#headers, 'x-consul-token', token];
    if (verb === 'txn') {
      this.#pool.dispatch({ method: 'PUT', path: `${this.#base}/txn${this.#query}`, headers, body: value }, reading);
    } else {
      const folding = separator === undefined ? '' : `&separator=${encodeURIComponent(separator)}`;
      const listing = verb === 'keys' ? `&keys=true${folding}` : recurse ? '&recurse=true' : '';
      const path = `${this.#base}/kv/${encodeURIComponent(key)}${this.#query}${listing}`;
      this.#pool.dispatch({ method: 'GET', path, headers }, reading);
    }
    return reading;
  }

  close(): void {
    void this.#pool.destroy();
  }
}

class Reading implements Exchange, Dispatcher.DispatchHandler {
  readonly reply: Promise<KvReply>;
  readonly #chunks: Buffer[] = [];
  #resolve: ((reply: KvReply) => void) | undefined;
  #reject: ((error: Error) => void) | undefined;
  #controller: Dispatcher.DispatchController | undefined;
  #cancelled: Error | undefined;
  #status = 0;
  #headers: ReplyHeaders = { index: undefined, filtered: false };
  #room: number;

  constructor(maxBytes = Number.POSITIVE_INFINITY) {
    this.#room = maxBytes;
    this.reply = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  /** A request that still waits for a connection fails now, and is dropped when its turn comes. */
  cancel(): void {
    this.#cancelled = new Error('the request was cancelled');
    this.#controller?.abort(this.#cancelled);
    this.#reject?.(this.#cancelled);
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.#controller = controller;
    if (this.#cancelled) controller.abort(this.#cancelled);
  }

  onResponseStart(_controller: unknown, status: number, headers: Parameters<typeof readHeaders>[0]): void {
    this.#status = status;
    this.#headers = readHeaders(headers);
  }

  onResponseData(_controller: unknown, chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#room -= chunk.length;
    if (this.#room >= 0) return;
    this.#resolve?.({ status: this.#status, ...this.#headers, body: Buffer.alloc(0), cut: true });
    this.cancel();
  }

  onResponseEnd(): void {
    const { index, filtered } = this.#headers;
    this.#resolve?.({ status: this.#status, index, filtered, body: Buffer.concat(this.#chunks) });
  }

  onResponseError(_controller: unknown, error: Error): void {
    this.#reject?.(error);
  }
}
