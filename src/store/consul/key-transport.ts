import { type Dispatcher, Pool } from 'undici';
import type { ConsulConnection } from './connection.js';
import { type Exchange, indexIn, type KvReply, MAX_CONNECTIONS } from './transport.js';

const CONNECT_MS = 3000;

/** Reads one key. Every consistent lookup does, and the `consul` package would be most of its cost. */
export class KeyTransport {
  readonly #pool: Pool;
  readonly #base: string;
  readonly #query: string;
  readonly #headers: string[];

  constructor({ url, socketPath, tls, headers }: ConsulConnection, datacenter: string | undefined) {
    const connect = { ...tls, socketPath, timeout: CONNECT_MS };
    this.#pool = new Pool(url.origin, { connections: MAX_CONNECTIONS, connect, headersTimeout: 0, bodyTimeout: 0 });
    this.#base = `${url.pathname.replace(/\/+$/, '')}/v1/kv/`;
    this.#query = `?consistent=1${datacenter === undefined ? '' : `&dc=${encodeURIComponent(datacenter)}`}`;
    this.#headers = Object.entries(headers).flat();
  }

  start(key: string, token: string | undefined): Exchange {
    const reading = new Reading();
    const path = this.#base + encodeURIComponent(key) + this.#query;
    const headers = token === undefined ? this.#headers : [...this.#headers, 'x-consul-token', token];
    this.#pool.dispatch({ method: 'GET', path, headers }, reading);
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
  #index: string | undefined;

  constructor() {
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

  onResponseStart(_controller: unknown, status: number, headers: Parameters<typeof indexIn>[0]): void {
    this.#status = status;
    this.#index = indexIn(headers);
  }

  onResponseData(_controller: unknown, chunk: Buffer): void {
    this.#chunks.push(chunk);
  }

  onResponseEnd(): void {
    this.#resolve?.({ status: this.#status, index: this.#index, body: Buffer.concat(this.#chunks) });
  }

  onResponseError(_controller: unknown, error: Error): void {
    this.#reject?.(error);
  }
}
