import { codeOf, isTlsError, messageOf } from '../../base/failure.js';
import { StoreError } from '../store.js';
import type { ConsulConnection } from './connection.js';
import { PackageTransport } from './package-transport.js';
import type { KvReply, KvRequest, KvVerb } from './transport.js';
import { UndiciTransport } from './undici-transport.js';

/** Gives each request its token and its deadline. A transport's error may carry the token, so none leaves here. */
export class KvClient {
  readonly #connection: ConsulConnection;
  readonly #undici: UndiciTransport;
  readonly #package: PackageTransport;
  #token: string | undefined;
  #closed = false;

  constructor(connection: ConsulConnection, datacenter: string | undefined) {
    this.#connection = connection;
    this.#token = connection.readToken();
    this.#undici = new UndiciTransport(connection, datacenter);
    this.#package = new PackageTransport(connection, datacenter);
  }

  /** Gives any HTTP reply, and throws a StoreError when there is none. */
  async call(verb: KvVerb, request: KvRequest, deadlineMs: number, signal?: AbortSignal): Promise<KvReply> {
    if (this.#closed) throw new StoreError('unreachable', 'the service is stopping; try again');
    const exchange =
      verb === 'set' || verb === 'del' || (verb === 'keys' && request.index !== undefined)
        ? this.#package.start(verb, request, this.#token)
        : this.#undici.start(verb, request, this.#token);
    let late = false;
    const cancel = (): void => exchange.cancel();
    const timer = setTimeout(() => {
      late = true;
      cancel();
    }, deadlineMs);
    signal?.addEventListener('abort', cancel);
    try {
      const reply = await exchange.reply;
      if (reply.status === 403) this.#renewToken();
      return reply;
    } catch (error) {
      throw this.#silence(error, late ? deadlineMs : undefined);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', cancel);
    }
  }

  /** Removes the token from text that came from outside, such as a proxy's error page. */
  redact(text: string): string {
    return this.#token ? text.replaceAll(this.#token, '<token>') : text;
  }

  close(): void {
    this.#closed = true;
    this.#undici.close();
    this.#package.close();
  }

  #silence(error: unknown, waitedMs: number | undefined): StoreError {
    const consul = `Consul at ${this.#connection.address}`;
    if (waitedMs !== undefined) {
      return new StoreError('timeout', `${consul} did not answer in ${waitedMs} ms; check that it has a leader`);
    }
    const cause = this.redact(messageOf(error)).trim() || codeOf(error);
    const fix = isTlsError(error)
      ? 'check CONSUL_HTTP_SSL, CONSUL_CACERT, CONSUL_CLIENT_CERT and CONSUL_TLS_SERVER_NAME'
      : 'start it, or set CONSUL_HTTP_ADDR';
    return new StoreError('unreachable', `${consul} cannot be reached (${cause}); ${fix}`);
  }

  #renewToken(): void {
    try {
      this.#token = this.#connection.readToken();
    } catch {
      // A token file that is being replaced keeps the old token; the denial itself is reported.
    }
  }
}
