import type { RequestListener } from 'node:http';
import { createServer, type Server } from 'node:https';
import type { SecureContextOptions } from 'node:tls';
import type { Certificate } from '../certificates/ca/certificate.js';
import { readAuthorities, readKeyPair } from '../certificates/ca/pem-files.js';

const HANDSHAKE_TIMEOUT_MS = 10_000;

export interface HttpsFiles {
  readonly cert: string;
  readonly key: string;
  /** Set to ask callers for a certificate. */
  readonly clientCa: string | undefined;
}

/** Makes the HTTPS servers, and gives them all a renewed certificate on `reload`. */
export class Https {
  readonly #files: HttpsFiles;
  readonly #servers: Server[] = [];
  #loaded: { readonly context: SecureContextOptions; readonly certificate: Certificate };

  constructor(files: HttpsFiles) {
    this.#files = files;
    this.#loaded = this.#load();
  }

  get certificate(): Certificate {
    return this.#loaded.certificate;
  }

  /** A bad client certificate passes the handshake, so that the gate can refuse it with a reason and an audit line. */
  createServer(handle: RequestListener): Server {
    const clients = { requestCert: this.#files.clientCa !== undefined, rejectUnauthorized: false };
    const server = createServer(
      { ...this.#loaded.context, ...clients, handshakeTimeout: HANDSHAKE_TIMEOUT_MS },
      handle,
    );
    this.#servers.push(server);
    return server;
  }

  reload(): void {
    this.#loaded = this.#load();
    for (const server of this.#servers) server.setSecureContext(this.#loaded.context);
  }

  #load(): { context: SecureContextOptions; certificate: Certificate } {
    const files = this.#files;
    const pair = readKeyPair({ flag: '--tls-cert', path: files.cert }, { flag: '--tls-key', path: files.key });
    const ca = files.clientCa && readAuthorities({ flag: '--tls-ca', path: files.clientCa })[0];
    return { context: { cert: pair.cert, key: pair.key, ca, minVersion: 'TLSv1.2' }, certificate: pair.certificate };
  }
}
