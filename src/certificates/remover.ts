import { KeyedMutex } from '../base/async/keyed-mutex.js';
import { Failure } from '../base/failure.js';
import type { CaClient } from './ca/ca-client.js';
import type { Certificate } from './ca/certificate.js';
import type { CertificateStatus } from './ca/status.js';
import type { Protection } from './protection.js';
import { type Removal, type RemovalOutcome, removalOf } from './removal.js';

const DELETE_TRIES = 2;

export interface RemovalRequest {
  readonly certname: string;
  /** In Puppet's spelling. Only the certificate or request with it is touched. */
  readonly fingerprint?: string;
  /** Runs before the first change, and only if the name is being given up. If it throws, nothing changes. */
  readonly beforeChange?: () => Promise<void>;
}

export interface RemovalListener {
  /** Called as soon as a revocation is confirmed, even if the deletion then fails. */
  revoked(fingerprint: string): void;
  ended(certname: string, outcome: RemovalOutcome | 'refused' | 'failed'): void;
}

/** Revokes, confirms, and only then deletes: a certificate deleted first keeps working, and cannot be revoked. */
export class Remover {
  readonly #ca: CaClient;
  readonly #protection: Protection;
  readonly #listener: RemovalListener;
  readonly #mutex = new KeyedMutex();

  constructor(ca: CaClient, protection: Protection, listener: RemovalListener) {
    this.#ca = ca;
    this.#protection = protection;
    this.#listener = listener;
  }

  /** A Failure has the member `fingerprint` once that is known. */
  remove(order: RemovalRequest): Promise<Removal> {
    const { certname } = order;
    return this.#mutex.run(certname, async () => {
      let status: CertificateStatus | undefined;
      try {
        this.#protection.enforce(certname);
        status = await this.#ca.status(certname);
        const removal = await this.#removeByStatus(order, status);
        this.#listener.ended(certname, removal.outcome);
        return removal;
      } catch (error) {
        this.#listener.ended(certname, error instanceof Failure && error.kind === 'forbidden' ? 'refused' : 'failed');
        if (!(error instanceof Failure)) throw error;
        throw new Failure(error.kind, error.message, { fingerprint: status?.fingerprint });
      }
    });
  }

  async #removeByStatus(order: RemovalRequest, status: CertificateStatus | undefined): Promise<Removal> {
    const { certname, fingerprint } = order;
    if (!status) {
      if (fingerprint === undefined) await order.beforeChange?.();
      return removalOf({ certname, outcome: 'absent' });
    }
    if (fingerprint !== undefined && !status.fingerprints.includes(fingerprint)) {
      return removalOf({ certname, outcome: 'kept', fingerprint: status.fingerprint });
    }
    return status.state === 'requested' ? this.#removeRequest(order, status) : this.#removeCertificate(order, status);
  }

  /** The request may be signed at any moment, and the certificate that it becomes must not be deleted unrevoked. */
  async #removeRequest(order: RemovalRequest, { fingerprint }: CertificateStatus): Promise<Removal> {
    const { certname } = order;
    await order.beforeChange?.();
    const allowed = await this.#ca.deleteRequest(certname);
    const now = await this.#ca.status(certname);
    if (now && now.state !== 'requested') {
      if (order.fingerprint === undefined) return this.#removeCertificate({ certname }, now);
      throw changedMeanwhile(certname);
    }
    if (now && (allowed || now.fingerprint !== fingerprint)) throw changedMeanwhile(certname);
    if (now) await this.#delete(now);
    return removalOf({ certname, outcome: 'request-deleted', fingerprint });
  }

  async #removeCertificate(order: RemovalRequest, status: CertificateStatus): Promise<Removal> {
    const { certname, fingerprint, state } = status;
    const [certificate, hasRequest] = await Promise.all([
      this.#ca.certificate(certname),
      this.#ca.hasRequest(certname),
    ]);
    if (certificate?.fingerprint !== fingerprint) throw changedMeanwhile(certname);
    this.#protection.enforce(certname, certificate);
    // The CA deletes both or neither, and the request may be the rebuilt machine's.
    const spare = hasRequest && order.fingerprint !== undefined;
    if (!spare) await order.beforeChange?.();

    if (state === 'signed') await this.#ca.revoke(certname);
    const onFile = await this.#confirmRevocation(certname, certificate);
    this.#listener.revoked(fingerprint);
    if (onFile && !spare) {
      await this.#delete(status).catch((error: Failure) => {
        throw new Failure(error.kind, `${certname} is revoked, but its name is not free yet: ${error.message}`);
      });
    }
    const request = hasRequest ? (onFile && !spare ? 'deleted' : 'kept') : undefined;
    return removalOf({ certname, outcome: state === 'signed' ? 'revoked' : 'already-revoked', fingerprint, request });
  }

  /** Throws unless the CA shows the revocation. False when another service has deleted the certificate meanwhile. */
  async #confirmRevocation(certname: string, certificate: Certificate): Promise<boolean> {
    const now = await this.#ca.status(certname);
    const onFile = now?.fingerprint === certificate.fingerprint;
    if (onFile ? now.state === 'revoked' : await this.#ca.isOnCrl(certificate)) return onFile;
    const sign = onFile
      ? `still reports ${certname} as ${now.state}, so nothing was deleted; see its log, and check that it can write its CRL`
      : `lost the certificate of ${certname} before its CRL showed it; revoke serial 0x${certificate.serial} on the CA`;
    throw new Failure('upstream', `the revocation is not confirmed: the CA ${sign}`);
  }

  /**
   * Goes by what the CA then holds: it answers 204 even when it could not delete the file, and a lost reply may hide
   * a deletion, after which a blind repeat could delete the next machine's certificate.
   */
  async #delete({ certname, fingerprint }: CertificateStatus): Promise<void> {
    let fault: unknown;
    for (let tries = 0; tries < DELETE_TRIES; tries++) {
      fault = await this.#ca.delete(certname).catch((error: unknown) => error);
      if ((await this.#ca.status(certname))?.fingerprint !== fingerprint) return;
    }
    throw fault ?? new Failure('upstream', `the CA still holds ${certname} after deleting it; see its log`);
  }
}

function changedMeanwhile(certname: string): Failure {
  return new Failure('upstream', `what the CA holds for ${certname} changed during the removal; try again`);
}
