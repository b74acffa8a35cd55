import http, { type IncomingHttpHeaders, type IncomingMessage, type RequestOptions } from 'node:http';
import https from 'node:https';
import { Failure, isTlsError, kindOfStatus, messageOf } from '../../base/failure.js';
import { readSettingFile, readTokenFile } from '../../base/files/read-setting-file.js';
import type { ConnectionSettings } from './settings.js';

export interface ApiRequest {
  /** Members that are undefined or false are left out. */
  readonly query?: Readonly<Record<string, string | number | boolean | undefined>>;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: Buffer | string;
  /** In place of --timeout. */
  readonly timeoutMs?: number;
  /** A longer reply fails without being read to its end. */
  readonly maxBytes?: number;
  /** Takes the body of a 200 as it arrives, and the reply's own is then empty. It may throw a Failure. */
  readonly onChunk?: (chunk: Buffer) => void;
}

export interface ApiReply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
}

export type Method = 'GET' | 'PUT' | 'POST' | 'DELETE';

/** A path with each value encoded as one segment: apiPath`/v1/hosts/${name}`. */
export function apiPath(literals: TemplateStringsArray, ...names: readonly string[]): string {
  return String.raw(literals, ...names.map(encodeURIComponent));
}

/** How commands call the service. It uses node:http, which loads faster than undici, for `classify`'s sake. */
export class ApiClient {
  readonly url: string;
  readonly #target: RequestOptions;
  readonly #token: string | undefined;
  readonly #timeoutMs: number;

  constructor(settings: ConnectionSettings) {
    const { url, tokenFile, cacert, clientCert, clientKey } = settings;
    if ((clientCert === undefined) !== (clientKey === undefined)) {
      throw new Failure('usage', '--client-cert and --client-key go together; give both or neither');
    }
    this.url = url;
    this.#token = tokenFile === undefined ? settings.token : readTokenFile('--token-file', tokenFile);
    this.#timeoutMs = settings.timeout;
    const socketPath = url.startsWith('unix:') ? url.slice('unix:'.length) : undefined;
    const { protocol, hostname, port, pathname } = new URL(socketPath ? 'http://localhost' : url);
    const agent =
      protocol === 'https:'
        ? new https.Agent({
            keepAlive: true,
            ca: cacert && readSettingFile('--cacert', cacert),
            cert: clientCert && readSettingFile('--client-cert', clientCert),
            key: clientKey && readSettingFile('--client-key', clientKey),
          })
        : new http.Agent({ keepAlive: true });
    const host = hostname.replace(/^\[|\]$/g, '');
    this.#target = { protocol, hostname: host, port, socketPath, agent, path: pathname.replace(/\/$/, '') };
  }

  /** Gives any whole reply, and throws an `unavailable` Failure when there is none. */
  async exchange(method: Method, path: string, request: ApiRequest = {}): Promise<ApiReply> {
    const timeoutMs = Math.ceil(request.timeoutMs ?? this.#timeoutMs);
    const signal = AbortSignal.timeout(timeoutMs);
    const headers = {
      accept: 'application/json',
      ...(this.#token !== undefined && { authorization: `Bearer ${this.#token}` }),
      ...(request.body !== undefined && {
        'content-type': 'application/octet-stream',
        'content-length': Buffer.byteLength(request.body),
      }),
      ...request.headers,
    };
    const options = { ...this.#target, method, headers, signal, path: this.#target.path + path + queryOf(request) };
    try {
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        http.request(options, resolve).on('error', reject).end(request.body);
      });
      return {
        status: response.statusCode ?? 0,
        headers: response.headers,
        body: await readBody(response, request),
      };
    } catch (error) {
      if (error instanceof Failure) throw error;
      const cause = signal.aborted ? `no whole reply in ${timeoutMs / 1000} s` : messageOf(error).trim();
      const fix = isTlsError(error)
        ? 'check --cacert, --client-cert and --client-key'
        : 'start `puppet-enc serve`, or set --url';
      throw new Failure('unavailable', `the service at ${this.url} cannot be reached (${cause}); ${fix}`);
    }
  }

  /** Gives a 2xx reply, and throws any other as the Failure that the service reported. */
  async send(method: Method, path: string, request?: ApiRequest): Promise<ApiReply> {
    const reply = await this.exchange(method, path, request);
    if (reply.status >= 200 && reply.status < 300) return reply;
    throw failureOfReply(reply, this.url);
  }

  /** JSON.parse rounds big integers, so print `send`'s body where values must survive. */
  async json<T>(method: Method, path: string, request?: ApiRequest): Promise<T> {
    const reply = await this.send(method, path, request);
    try {
      return JSON.parse(reply.body.toString());
    } catch {
      throw new Failure('unavailable', `${this.url} did not answer with JSON; check that --url names puppet-enc`);
    }
  }
}

export function failureOfReply(reply: ApiReply, url: string): Failure {
  const type = reply.headers['content-type'] ?? '';
  const kind = kindOfStatus(reply.status);
  if (type.startsWith('text/plain')) return new Failure(kind, reply.body.toString().trim());
  try {
    const problem: Record<string, unknown> = JSON.parse(reply.body.toString());
    if (typeof problem.detail === 'string') return new Failure(kind, problem.detail, problem);
  } catch {
    // The body is not one of our problem documents, so the error below is given.
  }
  return new Failure(
    'unavailable',
    `${url} answered ${reply.status}, which is not a reply from puppet-enc; check --url and any proxy`,
  );
}

async function readBody(
  response: IncomingMessage,
  { maxBytes = Number.POSITIVE_INFINITY, onChunk }: ApiRequest,
): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response) {
    size += chunk.length;
    if (size > maxBytes) throw new Error(`the reply is over the limit of ${maxBytes} bytes`);
    if (onChunk && response.statusCode === 200) onChunk(chunk);
    else chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function queryOf({ query = {} }: ApiRequest): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== false);
  return given.length > 0
    ? `?${new URLSearchParams(given.map(([key, value]): [string, string] => [key, String(value)]))}`
    : '';
}
