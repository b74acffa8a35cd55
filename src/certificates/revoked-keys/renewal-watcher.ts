import { pause } from '../../base/async/pause.js';
import { messageOf } from '../../base/failure.js';
import type { CaClient } from '../ca/ca-client.js';
import type { RevokedKey } from './record.js';
import { RETENTION_MS, type RevokedKeys } from './revoked-keys.js';

const ROUND_MS = 1000;
/** This bounds the load on the CA, however many keys there are. */
const CHECKS_PER_ROUND = 10;
/** A key is checked again after this share of its age, since a renewal is likeliest just after the revocation. */
const INTERVAL_SHARE = 0.1;
const MAX_INTERVAL_MS = 600_000;

export interface RenewalWatcherOptions {
  /** Removes the certificate that has the revoked key. */
  remove(key: RevokedKey): Promise<void>;
  warn(message: string): void;
  readonly clock?: () => number;
}

/**
 * Removes a certificate that appears with a revoked key. The CA does not check its CRL when it renews, so a revoked
 * machine can get a valid certificate until the CA reloads the CRL, and after that over a connection that it kept open.
 */
export class RenewalWatcher {
  readonly #keys: RevokedKeys;
  readonly #ca: Pick<CaClient, 'status' | 'certificate'>;
  readonly #options: RenewalWatcherOptions;
  readonly #checkedAt = new WeakMap<RevokedKey, number>();
  #lastWarning: string | undefined;

  constructor(keys: RevokedKeys, ca: Pick<CaClient, 'status' | 'certificate'>, options: RenewalWatcherOptions) {
    this.#keys = keys;
    this.#ca = ca;
    this.#options = options;
  }

  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      await this.checkDue(signal);
      await pause(ROUND_MS, signal);
    }
  }

  /** Checks the keys that are most overdue. It never throws. */
  async checkDue(signal?: AbortSignal): Promise<void> {
    const now = (this.#options.clock ?? Date.now)();
    const due = this.#keys
      .all()
      .map((key) => ({ key, overdue: (now - (this.#checkedAt.get(key) ?? key.at)) / intervalOf(key, now) }))
      .filter(({ overdue }) => overdue >= 1)
      .sort((one, other) => other.overdue - one.overdue);
    for (const { key } of due.slice(0, CHECKS_PER_ROUND)) {
      if (signal?.aborted) return;
      this.#checkedAt.set(key, now);
      try {
        await this.#check(key, now);
      } catch (error) {
        const message = messageOf(error);
        if (message === this.#lastWarning || signal?.aborted) continue;
        this.#lastWarning = message;
        this.#options.warn(`${key.certname} may have a valid certificate for its revoked key: ${message}`);
      }
    }
  }

  /** An old key is forgotten only after a check, so a renewal is found however long the service was down. */
  async #check(key: RevokedKey, now: number): Promise<void> {
    const { certname, publicKey } = key;
    const hasKey = (await this.#ca.certificate(certname))?.publicKey === publicKey;
    if (hasKey && (await this.#ca.status(certname))?.state === 'signed') return this.#options.remove(key);
    // A service that may not write leaves the record to one that may.
    if (now - key.at > RETENTION_MS) await this.#keys.forget(key).catch(() => undefined);
  }
}

function intervalOf({ at }: RevokedKey, now: number): number {
  return Math.min(MAX_INTERVAL_MS, Math.max(ROUND_MS, (now - at) * INTERVAL_SHARE));
}
