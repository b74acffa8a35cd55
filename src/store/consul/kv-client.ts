import { EventEmitter } from 'node:events';
import http, { type ClientRequest, type IncomingMessage, type RequestOptions } from 'node:http';
import https from 'node:https';
import Consul from 'consul';
import { codeOf, isTlsError, messageOf } from '../../failure/failure.js';
import { StoreError } from '../store.js';
import type { ConsulConnection } from './connection.js';

/** Consul resets a client's connections past 200. */
const MAX_CONNECTIONS = 64;

export interface KvRequest {
  readonly key: string;
  readonly recurse?: boolean;
  readonly separator?: string;
  readonly index?: string;
  readonly wait?: string;
  readonly cas?: string;
  readonly value?: Buffer;
}

export interface KvReply {
  readonly status: number;
  /** X-Consul-Index, which tells Consul's own reads from a proxy's pages. */
  readonly index: string | undefined;
  readonly body: Buffer;
}

export type KvVerb = 'get' | 'keys' | 'set' | 'del';

type Response = IncomingMessage & { body?: Buffer };

interface Pipeline {
  opts: { buffer?: boolean };
  transport: { request(options: RequestOptions): ClientRequest };
}

/** The part of the `consul` package that is used. Its own types leave out most options. */
interface Package {
  kv: Record<KvVerb, (options: object) => Promise<[Response]>>;
  _ext(event: 'onRequest', extension: (pipeline: Pipeline, next: () => void) => void): void;
  destroy(): void;
}

/**
 * The only code that touches the `consul` package. The package's errors carry the ACL token, and it takes
 * a proxy's HTML page for a missing key, so nothing but status, index and raw body leaves here.
 */
export class KvClient {
  readonly #connection: ConsulConnection;
  readonly #datacenter: string | undefined;
  readonly #consul: Package;
  readonly #underWay = new Set<EventEmitter>();
  #token: string | undefined;
  #closed = false;

  constructor(connection: ConsulConnection, datacenter: string | undefined) {
    this.#connection = connection;
    this.#datacenter = datacenter;
    this.#token = connection.readToken();
    const { url, socketPath, tls, basicAuth } = connection;
    const pool = { keepAlive: true, maxSockets: MAX_CONNECTIONS };
    const options = {
      baseUrl: `${url.href.replace(/\/+$/, '')}/v1`,
      socketPath,
      agent: tls ? new https.Agent({ ...pool, ...tls }) : new http.Agent(pool),
      headers: basicAuth ? { authorization: `Basic ${Buffer.from(basicAuth).toString('base64')}` } : {},
    };
    this.#consul = new Consul(options) as unknown as Package;
    this.#consul._ext('onRequest', (pipeline, next) => {
      pipeline.opts.buffer = true;
      pipeline.transport = { request: (request) => send(tls ? https : http, request) };
      next();
    });
  }

  /** Gives any HTTP reply, and throws a StoreError when there is none. */
  async call(verb: KvVerb, request: KvRequest, deadlineMs: number, signal?: AbortSignal): Promise<KvReply> {
    const ctx = Object.assign(new EventEmitter(), { includeResponse: true, canceled: this.#closed, late: false });
    const cancel = (): boolean => ctx.emit('cancel');
    const timer = setTimeout(() => {
      ctx.late = true;
      cancel();
    }, deadlineMs);
    signal?.addEventListener('abort', cancel);
    this.#underWay.add(ctx);
    try {
      const consistent = verb === 'get' || verb === 'keys';
      const options = { ...request, consistent, token: this.#token, dc: this.#datacenter, ctx };
      return replyOf((await this.#consul.kv[verb](options))[0]);
    } catch (error) {
      const { response, isResponse } = error as { response?: Response; isResponse?: boolean };
      if (!isResponse || !response) throw this.#silence(error, ctx.late ? deadlineMs : undefined);
      if (response.statusCode === 403) this.#renewToken();
      return replyOf(response);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', cancel);
      this.#underWay.delete(ctx);
    }
  }

  /** Removes the token from text that came from outside, such as a proxy's error page. */
  redact(text: string): string {
    return this.#token ? text.replaceAll(this.#token, '<token>') : text;
  }

  close(): void {
    this.#closed = true;
    for (const ctx of this.#underWay) ctx.emit('cancel');
    this.#consul.destroy();
  }

  #silence(error: unknown, waitedMs: number | undefined): StoreError {
    const consul = `Consul at ${this.#connection.address}`;
    if (waitedMs !== undefined) {
      return new StoreError('timeout', `${consul} did not answer in ${waitedMs} ms; check that it has a leader`);
    }
    const cause = this.redact(messageOf(error).replace(/^consul: kv\.\w+: /, '')).trim() || codeOf(error);
    const mend = isTlsError(error)
      ? 'check CONSUL_HTTP_SSL, CONSUL_CACERT, CONSUL_CLIENT_CERT and CONSUL_TLS_SERVER_NAME'
      : 'start it, or set CONSUL_HTTP_ADDR';
    return new StoreError('unreachable', `${consul} cannot be reached (${cause}); ${mend}`);
  }

  #renewToken(): void {
    try {
      this.#token = this.#connection.readToken();
    } catch {
      // A token file that is being replaced keeps the old token; the denial itself is reported.
    }
  }
}

function send(transport: Pipeline['transport'], options: RequestOptions): ClientRequest {
  // The package leaves the brackets on an IPv6 address, and waits for ever on a body that was cut.
  const request = transport.request({ ...options, hostname: options.hostname?.replace(/^\[|\]$/g, '') });
  request.once('response', (response) => {
    response.once('error', () => request.emit('error', new Error('the reply was cut short')));
  });
  return request;
}

function replyOf(response: Response): KvReply {
  const index = response.headers['x-consul-index'];
  return {
    status: response.statusCode ?? 0,
    index: typeof index === 'string' && /^\d+$/.test(index) ? index : undefined,
    body: response.body ?? Buffer.alloc(0),
  };
}
