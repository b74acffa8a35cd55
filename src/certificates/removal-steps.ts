import { Failure, messageOf } from '../base/failure.js';
import type { CaClient, DeletedCertificates } from './ca/ca-client.js';
import { type Certificate, isRenewal } from './ca/certificate.js';
import { cleanConfirmed, deleteConfirmed, revokeConfirmed } from './ca/confirmed.js';
import { isRoutable } from './ca/names.js';
import type { CertificateStatus } from './ca/status.js';
import { type Guard, isGuarded } from './guard.js';
import type { Protection } from './protection.js';
import type { RemovalResult } from './removal.js';
import type { RevokedKeys } from './revoked-keys/revoked-keys.js';

/** How many renewals one removal revokes before it fails, and leaves the rest to the RenewalWatcher. */
const MAX_RENEWALS = 3;

export interface RemovalRequest extends Guard {
  /** In any letter case. */
  readonly certname: string;
  /** Deletes nothing, so the name stays taken. */
  readonly revokeOnly?: boolean;
  /** Runs before the first change, and only if the name is being given up. If it throws, nothing changes. */
  readonly beforeChange?: () => Promise<void>;
}

export interface RemovalContext {
  readonly ca: CaClient;
  readonly protection: Protection;
  readonly revokedKeys: RevokedKeys;
  /** Called as soon as a revocation is confirmed, even if the deletion then fails. */
  onRevoked(fingerprint: string): void;
}

/** One removal. It revokes, confirms, and only then deletes, because a deleted certificate goes on working. */
export class RemovalSteps {
  readonly #context: RemovalContext;
  readonly #ca: CaClient;
  readonly #request: RemovalRequest;
  /** The name as the caller spelt it. */
  readonly #given: string;
  readonly #warnings = new Set<string>();
  #prepared = false;

  /** `certname` is the request's name as the CA spells it. */
  constructor(context: RemovalContext, request: RemovalRequest, certname: string) {
    this.#context = context;
    this.#ca = context.ca;
    this.#request = { ...request, certname };
    this.#given = request.certname;
  }

  async run(status: CertificateStatus | undefined): Promise<RemovalResult> {
    const result = await this.#remove(status);
    return { ...result, warnings: [...this.#warnings] };
  }

  #remove(status: CertificateStatus | undefined): Promise<RemovalResult> {
    if (!status) return this.#removeAbsent();
    if (!isRoutable(status.certname)) return this.#clean(status);
    return status.state === 'requested' ? this.#removeRequest(status) : this.#removeCertificate(status);
  }

  async #removeAbsent(): Promise<RemovalResult> {
    const { certname, publicKey } = this.#request;
    if (this.#isRepeat()) return { certname, outcome: 'absent' };
    if (!isGuarded(this.#request)) await this.#prepare();
    // No list shows how a deleted certificate was spelt, so the caller's spelling is tried as well.
    const results: DeletedCertificates[] = [];
    for (const spelling of new Set([certname, this.#given])) {
      results.push(await this.#revokeDeleted(spelling));
      if (results.at(-1) === 'revoked' && publicKey !== undefined) await this.#remember(spelling, publicKey, []);
    }
    const deleted = (['unknown', 'revoked'] as const).find((result) => results.includes(result)) ?? 'none';
    return { certname, outcome: 'absent', deleted_certificates: deleted };
  }

  /** The request may be signed at any moment, and the certificate that it becomes must not be deleted unrevoked. */
  async #removeRequest(status: CertificateStatus): Promise<RemovalResult> {
    const { certname, fingerprint } = status;
    if (this.#request.revokeOnly) {
      const fix = 'delete the request with `puppet-enc cert revoke`';
      throw new Failure('conflict', `${certname} has only a pending request, which cannot be revoked; ${fix}`);
    }
    const pending = await this.#ca.request(certname);
    if (!pending) throw changedMeanwhile(certname);
    const held = { certname, fingerprint, public_key: pending.publicKey };
    if (!this.#matches(status, pending.publicKey)) return this.#keep(held);

    await this.#prepare();
    const allowed = await this.#ca.deleteRequest(certname);
    const now = await this.#ca.status(certname);
    if (now && now.state !== 'requested') {
      if (this.#request.fingerprint === undefined) return this.#removeCertificate(now);
      throw changedMeanwhile(certname);
    }
    if (now && (allowed || now.fingerprint !== fingerprint)) throw changedMeanwhile(certname);
    if (now) await deleteConfirmed(this.#ca, now);
    return { ...held, outcome: 'request-deleted', deleted_certificates: await this.#revokeDeleted(certname) };
  }

  async #removeCertificate(status: CertificateStatus): Promise<RemovalResult> {
    const { certname, fingerprint, state } = status;
    const [certificate, pending] = await Promise.all([this.#ca.certificate(certname), this.#ca.request(certname)]);
    if (certificate?.fingerprint !== fingerprint) throw changedMeanwhile(certname);
    const held = { certname, fingerprint, public_key: certificate.publicKey };
    if (!this.#matches(status, certificate.publicKey)) return this.#keep(held, certificate);
    this.#context.protection.enforce(certname, certificate);

    // The CA deletes both or neither, and the request may be the rebuilt machine's.
    const isOwnRequest = this.#request.publicKey === certificate.publicKey && pending?.publicKey === held.public_key;
    const keepFiles = this.#request.revokeOnly || (pending !== undefined && isGuarded(this.#request) && !isOwnRequest);
    if (!keepFiles) await this.#prepare();
    const deleted = await this.#revoke(status, certificate, keepFiles);
    await this.#revokeRenewals(certificate.publicKey, keepFiles);
    const request = pending && (deleted ? 'deleted' : 'kept');
    return { ...held, outcome: state === 'signed' ? 'revoked' : 'already-revoked', request };
  }

  /** Returns whether it also deleted the name's files. */
  async #revoke(status: CertificateStatus, certificate: Certificate, keepFiles: boolean): Promise<boolean> {
    const { certname, fingerprint, fingerprints } = status;
    const onFile = await revokeConfirmed(this.#ca, status, certificate);
    this.#context.onRevoked(fingerprint);
    await this.#remember(certname, certificate.publicKey, fingerprints);
    if (!onFile || keepFiles) return false;
    await deleteConfirmed(this.#ca, status).catch((error: Failure) => {
      throw new Failure(error.kind, `${certname} is revoked, but its name is not free yet: ${error.message}`);
    });
    return true;
  }

  /** A store that fails, or that this service may not write, does not stop the removal. */
  async #remember(certname: string, publicKey: string, fingerprints: readonly string[]): Promise<void> {
    await this.#context.revokedKeys.add(certname, publicKey, fingerprints).catch((error: unknown) => {
      const risk = 'so a renewal would be missed by other services, and by this one after a restart';
      this.#warnings.add(`the revoked key could not be stored, ${risk}: ${messageOf(error)}`);
    });
  }

  /** The machine can renew its certificate during the removal, even between the revocation and the deletion. */
  async #revokeRenewals(publicKey: string, keepFiles: boolean): Promise<void> {
    const { certname } = this.#request;
    for (let renewals = 0; ; renewals++) {
      const status = await this.#ca.status(certname);
      if (!status) return void (await this.#revokeDeleted(certname));
      const certificate = status.state === 'signed' ? await this.#ca.certificate(certname) : undefined;
      if (certificate?.publicKey !== publicKey) return;
      if (renewals === MAX_RENEWALS) {
        const fix = 'stop the machine, or restart puppetserver to close its connection, and try again';
        throw new Failure('upstream', `${certname} renews its certificate as fast as it is revoked; ${fix}`);
      }
      await this.#revoke(status, certificate, keepFiles);
    }
  }

  /** Call this only when the CA has nothing on file under the name, since it revokes whatever the name has. */
  async #revokeDeleted(certname: string): Promise<DeletedCertificates> {
    if (!isRoutable(certname)) return 'unknown';
    try {
      const deleted = await this.#ca.revokeDeleted(certname);
      if (deleted === 'revoked' && (await this.#ca.status(certname))?.state === 'revoked') {
        this.#warnings.add(
          'a certificate that was signed during the removal was revoked too; remove it, and enrol again',
        );
      }
      return deleted;
    } catch (error) {
      // Once the name's certificate is known to be revoked, this step is only a precaution.
      if (!this.#context.revokedKeys.find(certname)) throw error;
      this.#warnings.add(`the CA failed to look for other certificates of the name: ${messageOf(error)}`);
      return 'unknown';
    }
  }

  /** The CA shows such a name only in its list, so the certificate and its key cannot be read. */
  async #clean(status: CertificateStatus): Promise<RemovalResult> {
    const { certname, fingerprint, state } = status;
    if (this.#request.publicKey !== undefined || this.#request.revokeOnly) {
      const fix = 'use `puppet-enc cert revoke`, with a fingerprint if you need a guard';
      throw new Failure('conflict', `the CA can only revoke and delete ${certname} at once, and hides its key; ${fix}`);
    }
    if (!this.#matches(status, undefined)) return this.#keep({ certname, fingerprint });
    this.#context.protection.enforce(certname, status);
    await this.#prepare();
    await cleanConfirmed(this.#ca, status);
    this.#context.onRevoked(fingerprint);
    const outcomes = { signed: 'revoked', revoked: 'already-revoked', requested: 'request-deleted' } as const;
    return { certname, fingerprint, outcome: outcomes[state] };
  }

  #matches(status: CertificateStatus, heldKey: string | undefined): boolean {
    const { certname, fingerprint, publicKey } = this.#request;
    if (fingerprint === undefined) return publicKey === undefined || publicKey === heldKey;
    if (status.fingerprints.includes(fingerprint)) return true;
    // The fingerprint of a certificate that was revoked earlier also stands for renewals of it.
    const revoked = this.#context.revokedKeys.find(certname, { fingerprint });
    return revoked !== undefined && status.state !== 'requested' && revoked.publicKey === heldKey;
  }

  /** Leaves what another machine holds. The CA cannot revoke the guard's certificate without revoking that too. */
  #keep(held: Omit<RemovalResult, 'outcome'>, certificate?: Certificate): RemovalResult {
    if (this.#isRepeat()) return { ...held, outcome: 'kept' };
    if (this.#request.fingerprint !== undefined && certificate && isRenewal(certificate)) {
      const doubt = `${held.certname} has renewed its certificate, so a fingerprint cannot tell which machine is meant`;
      const fix = `give the machine's public key instead; the renewed certificate has ${certificate.publicKey}`;
      throw new Failure('conflict', `${doubt}, and nothing was revoked; ${fix}`, { public_key: certificate.publicKey });
    }
    return { ...held, outcome: 'kept', deleted_certificates: 'unknown' };
  }

  /** Whether the guard names a key or a certificate that has been revoked already. */
  #isRepeat(): boolean {
    const request = this.#request;
    return isGuarded(request) && this.#context.revokedKeys.find(request.certname, request) !== undefined;
  }

  async #prepare(): Promise<void> {
    if (this.#prepared) return;
    this.#prepared = true;
    await this.#request.beforeChange?.();
  }
}

function changedMeanwhile(certname: string): Failure {
  return new Failure('upstream', `what the CA holds for ${certname} changed during the removal; try again`);
}
