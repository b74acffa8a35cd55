import { Failure } from '../../base/failure.js';
import type { CaClient } from '../../certificates/ca/ca-client.js';
import { type Found, NOT_YET } from '../../documents/groups/rule.js';

export const TRUSTED_FIX = 'set --ca-url, --ca-cert, --ca-client-cert and --ca-client-key';

/** A node with no certificate is about to get one. */
const ABSENCE_LASTS_MS = 5000;
const MAX_REMEMBERED = 250_000;
const UNCONFIGURED: Found = { version: 'unset', failure: TRUSTED_FIX };

/** What `$trusted` takes from a node's certificate. */
export class Trusted {
  readonly #ca: Pick<CaClient, 'certificate'> | undefined;
  /** The data as JSON, or the time at which there was no certificate. */
  readonly #remembered = new Map<string, string | number>();

  constructor(ca: Pick<CaClient, 'certificate'> | undefined) {
    this.#ca = ca;
  }

  get configured(): boolean {
    return this.#ca !== undefined;
  }

  /** Asks the CA. A lookup always does, because a rebuilt machine has the same name and may have another role. */
  async fetch(certname: string): Promise<Found> {
    if (!this.#ca) return UNCONFIGURED;
    try {
      const certificate = await this.#ca.certificate(certname);
      const data = certificate && { authenticated: 'remote', extensions: Object.fromEntries(certificate.extensions) };
      const version = data && JSON.stringify(data);
      if (this.#remembered.size >= MAX_REMEMBERED) this.#remembered.clear();
      this.#remembered.set(certname, version ?? performance.now());
      return version === undefined ? NOT_YET : { version, data };
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      return { version: `failed: ${error.message}`, failure: error.message };
    }
  }

  forget(certname: string): void {
    this.#remembered.delete(certname);
  }

  /** What the last fetch found. It serves lists and dry runs, which cannot ask the CA about a whole fleet each time. */
  recall(certname: string): Found | undefined {
    if (!this.#ca) return UNCONFIGURED;
    const known = this.#remembered.get(certname);
    if (typeof known === 'string') return { version: known, data: JSON.parse(known) };
    return known !== undefined && performance.now() - known < ABSENCE_LASTS_MS ? NOT_YET : undefined;
  }
}
