import { setImmediate } from 'node:timers/promises';
import type { Agent } from 'undici';
import { codeOf, Failure, messageOf } from '../failure/failure.js';
import { FollowedFiles } from '../files/followed-files.js';
import { quoted } from '../text/one-line.js';
import type { Certificate } from './certificate.js';
import { type KeyPair, readAuthorities, readKeyPair } from './pem-files.js';
import type { PuppetserverAddress } from './settings.js';

const MAX_CONNECTIONS = 16;
/** The statuses of 100,000 certificates take about 100 MB. */
const MAX_REPLY_BYTES = 256 * 1024 * 1024;

export interface PuppetRequest {
  readonly method?: 'GET' | 'PUT' | 'DELETE';
  /** `Accept` is JSON unless set here. */
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
  /** The statuses that the caller deals with; 200 unless given. */
  readonly expect?: readonly number[];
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

  /** Throws a `usage` Failure for a bad file. One that goes bad later is reported to `warn`, and the old one stays. */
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

  /** The certificate that the service shows. */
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
      const response = await agent.request({ ...target, method, headers, body, signal });
      const head = { status: response.statusCode, headers: response.headers };
      if (!request.consume || head.status !== 200) return { ...head, text: await response.body.text() };
      for await (const chunk of response.body) {
        request.consume(chunk);
        await setImmediate();
      }
      return { ...head, text: '' };
    };
    const reply = await new Promise<PuppetReply>((resolve, reject) => {
      // undici heeds the signal only once it has a connection.
      signal.onabort = reject;
      exchange().then(resolve, reject);
    })
      .catch((error: unknown) => {
        throw error instanceof Failure ? error : this.#silence(error, signal.aborted ? timeoutMs : undefined);
      })
      .finally(() => {
        signal.onabort = null;
      });
    if (expect.includes(reply.status)) return reply;
    throw this.#refusal(method, path.replace(/\?.*/, ''), reply);
  }

  /** The reply's JSON, as `read` makes it. `read` throws or gives undefined for a shape that puppetserver never sends. */
  parse<T>(reply: PuppetReply, read: (json: unknown) => T | undefined): T {
    try {
      const value = read(JSON.parse(reply.text));
      if (value !== undefined) return value;
    } catch {
      // The parser's own message would only quote the page.
    }
    throw this.foreign(`its ${reply.status} reply is not what puppetserver sends`);
  }

  /** The Failure for a reply that shows the URL to be wrong. */
  foreign(sign: string): Failure {
    const { url, urlFlag } = this.address;
    return new Failure('upstream', `${url} cannot be believed: ${sign}; check ${urlFlag} and any proxy on the way`);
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

  #silence(error: unknown, waitedMs: number | undefined): Failure {
    const { url, urlFlag } = this.address;
    if (waitedMs !== undefined || codeOf(error) === 'UND_ERR_CONNECT_TIMEOUT') {
      const seconds = (waitedMs ?? this.address.timeoutMs) / 1000;
      const mend = 'check its load and the network, or raise --ca-timeout';
      return new Failure('upstream-timeout', `puppetserver at ${url} did not answer in ${seconds} s; ${mend}`);
    }
    const cause = (error as { reason?: string }).reason ?? messageOf(error).trim();
    const mend = mendFor(codeOf(error) ?? '', urlFlag);
    return new Failure('upstream', `the connection to puppetserver at ${url} failed (${cause}); ${mend}`);
  }

  #refusal(method: string, path: string, reply: PuppetReply): Failure {
    const server = `puppetserver at ${this.address.url}`;
    if (reply.status !== 403) {
      const answer = `${reply.status} (${quoted(reply.text.trim(), 200)})`;
      const mend = `see its log, and check ${this.address.urlFlag}`;
      return new Failure('upstream', `${server} answered ${method} ${path} with ${answer}; ${mend}`);
    }
    const endpoint = path.split('/').slice(0, 4);
    const rule = `"puppet-enc ${endpoint.at(-1)?.replaceAll('_', ' ')}"`;
    const allowing = `allowing ${quoted(this.identity.commonName ?? '')} on ${endpoint.join('/')}`;
    const mend = `add the rule ${rule} from examples/puppetserver/auth-rules.conf to its auth.conf, ${allowing}`;
    return new Failure('upstream', `${server} forbids ${method} ${path}; ${mend}, and restart it`);
  }
}

function mendFor(code: string, urlFlag: string): string {
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') return `use a name from its certificate in ${urlFlag}`;
  if (/^CERT_(HAS_EXPIRED|NOT_YET_VALID)/.test(code)) return "check the clock, and renew its certificate or the CA's";
  if (/^ERR_SSL_.*ALERT|^(UND_ERR_SOCKET|ECONNRESET|EPIPE)$/.test(code)) {
    return 'see its log, and check that --ca-client-cert is from its CA and neither revoked nor expired';
  }
  if (/CERT|SIGNATURE/.test(code)) return "set --ca-cert to Puppet's ca.pem, with the whole chain";
  return `start it, or correct ${urlFlag}`;
}
