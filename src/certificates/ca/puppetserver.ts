import { setImmediate } from 'node:timers/promises';
import type { Agent } from 'undici';
import { backOffMs, pause } from '../../base/async/pause.js';
import { Failure, messageOf } from '../../base/failure.js';
import { FollowedFiles } from '../../base/files/followed-files.js';
import type { Certificate } from './certificate.js';
import { connectionFailure, statusFailure, wasDropped } from './faults.js';
import { type KeyPair, readAuthorities, readKeyPair } from './pem-files.js';
import type { PuppetserverAddress } from './settings.js';

const MAX_CONNECTIONS = 16;
const RESENDS = 2;
/** The statuses of 100,000 certificates take about 100 MB. */
const MAX_REPLY_BYTES = 256 * 1024 * 1024;

export interface PuppetRequest {
  readonly method?: 'GET' | 'PUT' | 'DELETE';
  /** `Accept` is JSON unless set here. */
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
  /** The statuses that the caller deals with; 200 unless given. */
  readonly expect?: readonly number[];
  /** Never send it again, even if the connection drops before any reply. */
  readonly once?: boolean;
  /** In place of --ca-timeout. */
  readonly timeoutMs?: number;
  /** Takes a 200 reply's body as it arrives, in place of `text`. It may throw a Failure. */
  readonly consume?: (chunk: Buffer) => void;
}

export interface PuppetReply {
  readonly status: number;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly text: string;
}

interface Credentials extends KeyPair {
  readonly ca: string;
}

/** HTTPS to one puppetserver, with a client certificate, a verified peer and a deadline on each whole exchange. */
export class Puppetserver {
  readonly address: PuppetserverAddress;
  readonly #files: FollowedFiles<Credentials>;
  #pool: { readonly credentials: Credentials; readonly agent: Agent } | undefined;

  /** Throws a `usage` Failure for an invalid file. If a file becomes invalid later, it warns and keeps the old one. */
  constructor(address: PuppetserverAddress, warn: (message: string) => void) {
    const { caCert, clientCert, clientKey } = address;
    const load = (): Credentials => ({
      ca: readAuthorities({ flag: '--ca-cert', path: caCert })[0],
      ...readKeyPair({ flag: '--ca-client-cert', path: clientCert }, { flag: '--ca-client-key', path: clientKey }),
    });
    this.address = address;
    this.#files = new FollowedFiles([caCert, clientCert, clientKey], load, (error) =>
      warn(`the old files stay in use: ${messageOf(error)}`),
    );
  }

  /** The service's client certificate. */
  get identity(): Certificate {
    return this.#files.current().certificate;
  }

  /** Gives a whole reply with an expected status. Anything else is an `upstream` or `upstream-timeout` Failure. */
  async request(path: string, request: PuppetRequest = {}): Promise<PuppetReply> {
    const { method = 'GET', body, expect = [200], timeoutMs = this.address.timeoutMs } = request;
    const agent = await this.#agent();
    const { origin, pathname } = new URL(this.address.url);
    const headers = { accept: 'application/json', ...request.headers };
    const signal = AbortSignal.timeout(timeoutMs);
    const exchange = async (): Promise<PuppetReply> => {
      const target = { origin, path: pathname.replace(/\/$/, '') + path };
      const options = { ...target, method, headers, body, signal };
      const response = await resendIfDropped(() => agent.request(options), request.once ? 0 : RESENDS);
      const head = { status: response.statusCode, headers: response.headers };
      if (!request.consume || head.status !== 200) return { ...head, text: await response.body.text() };
      for await (const chunk of response.body) {
        request.consume(chunk);
        await setImmediate();
      }
      return { ...head, text: '' };
    };
    const reply = await new Promise<PuppetReply>((resolve, reject) => {
      // undici ignores the signal until it has a connection.
      signal.onabort = reject;
      exchange().then(resolve, reject);
    })
      .catch((error: unknown) => {
        throw error instanceof Failure
          ? error
          : connectionFailure(this.address, error, signal.aborted ? timeoutMs : undefined);
      })
      .finally(() => {
        signal.onabort = null;
      });
    if (expect.includes(reply.status)) return reply;
    throw this.unexpected(method, path, reply);
  }

  /** The Failure for a reply with a status that the caller cannot use. */
  unexpected(method: string, path: string, reply: PuppetReply): Failure {
    return statusFailure(this.address, this.identity, method, path.replace(/\?.*/, ''), reply);
  }

  /** Parses the reply's JSON with `read`, which throws or returns undefined for a shape that puppetserver never sends. */
  parse<T>(reply: PuppetReply, read: (json: unknown) => T | undefined): T {
    try {
      const value = read(JSON.parse(reply.text));
      if (value !== undefined) return value;
    } catch {
      // The JSON parser's message is dropped, since it would only quote the reply.
    }
    throw this.invalidReply(`its ${reply.status} reply is not what puppetserver sends`);
  }

  /** The Failure for a reply that did not come from the expected puppetserver. */
  invalidReply(reason: string): Failure {
    const { url, urlFlag } = this.address;
    return new Failure(
      'upstream',
      `${url} did not give a valid reply: ${reason}; check ${urlFlag} and any proxy on the way`,
    );
  }

  reload(): void {
    this.#files.reload();
  }

  async close(): Promise<void> {
    await this.#pool?.agent.destroy();
  }

  async #agent(): Promise<Agent> {
    // Loaded on first use, so that a service with no CA does not pay for it.
    const { Agent } = await import('undici');
    const credentials = this.#files.current();
    if (this.#pool?.credentials !== credentials) {
      this.#pool?.agent.close().catch(() => undefined);
      const { ca, cert, key } = credentials;
      const connect = { ca, cert, key, rejectUnauthorized: true, timeout: this.address.timeoutMs + 1000 };
      const limits = { connections: MAX_CONNECTIONS, maxResponseSize: MAX_REPLY_BYTES };
      this.#pool = { credentials, agent: new Agent({ connect, ...limits, headersTimeout: 0, bodyTimeout: 0 }) };
    }
    return this.#pool.agent;
  }
}

/** puppetserver can drop a connection while it loads a new CRL, which it does a moment after every revocation. */
async function resendIfDropped<T>(send: () => Promise<T>, resends: number): Promise<T> {
  for (let failures = 0; ; failures++) {
    try {
      return await send();
    } catch (error) {
      if (failures >= resends || !wasDropped(error)) throw error;
      await pause(backOffMs(failures + 1, 1000));
    }
  }
}
