import { EventEmitter } from 'node:events';
import http, { type ClientRequest, type IncomingMessage, type RequestOptions } from 'node:http';
import https from 'node:https';
import Consul from 'consul';
import type { ConsulConnection } from './connection.js';
import { type Exchange, type KvReply, type KvRequest, type KvVerb, MAX_CONNECTIONS, readHeaders } from './transport.js';

type PackageVerb = Exclude<KvVerb, 'get' | 'txn'>;
type Response = IncomingMessage & { body?: Buffer };

interface Pipeline {
  opts: { buffer?: boolean; query?: object };
  transport: { request(options: RequestOptions): ClientRequest };
}

/** The part of the `consul` package that is used. Its own types leave out most options. */
interface Package {
  kv: Record<PackageVerb, (options: object) => Promise<[Response]>>;
  _ext(event: 'onCreate' | 'onRequest', extension: (pipeline: Pipeline, next: () => void) => void): void;
  destroy(): void;
}

/** The only code that touches the `consul` package. It takes raw bodies, as the package reads HTML as a missing key. */
export class PackageTransport {
  readonly #consul: Package;
  readonly #datacenter: string | undefined;
  readonly #underWay = new Set<() => void>();

  constructor({ url, socketPath, tls, headers, scope }: ConsulConnection, datacenter: string | undefined) {
    const pool = { keepAlive: true, maxSockets: MAX_CONNECTIONS };
    const agent = tls ? new https.Agent({ ...pool, ...tls }) : new http.Agent(pool);
    const options = { baseUrl: `${url.href.replace(/\/+$/, '')}/v1`, socketPath, agent, headers };
    this.#datacenter = datacenter;
    this.#consul = new Consul(options) as unknown as Package;
    this.#consul._ext('onCreate', (pipeline, next) => {
      pipeline.opts.query = { ...pipeline.opts.query, ...scope };
      next();
    });
    this.#consul._ext('onRequest', (pipeline, next) => {
      pipeline.opts.buffer = true;
      pipeline.transport = { request: (request) => send(tls ? https : http, request) };
      next();
    });
  }

  start(verb: PackageVerb, request: KvRequest, token: string | undefined): Exchange {
    const ctx = Object.assign(new EventEmitter(), { includeResponse: true });
    const consistent = verb === 'keys';
    const reply = this.#consul.kv[verb]({ consistent, token, dc: this.#datacenter, ctx, ...request }).then(
      ([response]) => replyOf(response),
      (error: Error & { response?: Response; isResponse?: boolean }) => {
        if (error.isResponse && error.response) return replyOf(error.response);
        throw Object.assign(error, { message: error.message.replace(/^consul: kv\.\w+: /, '') });
      },
    );
    const cancel = (): boolean => ctx.emit('cancel');
    this.#underWay.add(cancel);
    return { reply: reply.finally(() => this.#underWay.delete(cancel)), cancel };
  }

  close(): void {
    for (const cancel of this.#underWay) cancel();
    this.#consul.destroy();
  }
}

function send(transport: Pipeline['transport'], options: RequestOptions): ClientRequest {
  // The package leaves the brackets on an IPv6 address, and waits for ever on a body that was cut.
  options.hostname &&= options.hostname.replace(/^\[|\]$/g, '');
  const request = transport.request(options);
  request.once('response', (response) => {
    response.once('error', () => request.emit('error', new Error('the reply was cut short')));
  });
  return request;
}

function replyOf(response: Response): KvReply {
  return { status: response.statusCode ?? 0, ...readHeaders(response.headers), body: response.body ?? Buffer.alloc(0) };
}
