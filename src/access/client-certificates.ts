import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { Failure, messageOf } from '../base/failure.js';
import { FollowedFiles } from '../base/files/followed-files.js';
import { quoted } from '../base/text/one-line.js';
import { type Certificate, certificateOf } from '../certificates/ca/certificate.js';
import { ClientTrust } from './client-trust.js';

type KeyCheck = (certname: string, publicKey: string) => boolean;

/** Tells whose certificate a connection has, and checks that certificate again on every request. */
export class ClientCertificates {
  readonly #trust: FollowedFiles<ClientTrust>;
  readonly #shown = new WeakMap<Socket, Certificate>();
  readonly #revoked = new Set<string>();
  #isRevokedKey: KeyCheck = () => false;

  constructor(caPath: string, crlPath: string, warn: (message: string) => void) {
    const load = (): ClientTrust =>
      new ClientTrust({ flag: '--tls-ca', path: caPath }, { flag: '--tls-crl', path: crlPath });
    this.#trust = new FollowedFiles([crlPath], load, (error) => warn(`the old CRL stays in use: ${messageOf(error)}`));
  }

  /** The lower-case name in a good certificate, or undefined when none was shown. A bad one is refused. */
  nameOn(socket: Socket): string | undefined {
    if (!(socket instanceof TLSSocket)) return undefined;
    const certificate = this.#shown.get(socket) ?? shownOn(socket);
    if (!certificate) return undefined;
    this.#shown.set(socket, certificate);
    const { commonName, fingerprint } = certificate;
    const reason = this.#refusalReason(certificate, socket);
    if (reason === undefined && commonName !== undefined) return commonName.toLowerCase();
    const subject = `the client certificate ${quoted(commonName ?? '')} (${fingerprint})`;
    throw new Failure('unauthenticated', `${subject} ${reason ?? 'has no single common name; use one that has'}`);
  }

  /** Refuses a certificate from now on, without waiting for the CRL file to show its revocation. */
  distrust(fingerprint: string): void {
    this.#revoked.add(fingerprint);
  }

  /** Refuses every certificate with a revoked key, such as the one that a revoked renewal replaced. */
  distrustKeys(isRevokedKey: KeyCheck): void {
    this.#isRevokedKey = isRevokedKey;
  }

  reload(): void {
    this.#trust.reload();
  }

  #refusalReason(certificate: Certificate, socket: TLSSocket): string | undefined {
    const { fingerprint, commonName = '', publicKey } = certificate;
    if (this.#revoked.has(fingerprint) || this.#isRevokedKey(commonName, publicKey)) return 'is revoked; use another';
    const reason = this.#trust.current().refusalReason(certificate);
    if (reason !== undefined || socket.authorized) return reason;
    return `failed verification (${socket.authorizationError}); check that --tls-ca holds the whole chain`;
  }
}

function shownOn(socket: TLSSocket): Certificate | undefined {
  const x509 = socket.getPeerX509Certificate();
  try {
    return x509 && certificateOf(x509);
  } catch (error) {
    throw new Failure('unauthenticated', `the client certificate cannot be read (${messageOf(error)}); use another`);
  }
}
