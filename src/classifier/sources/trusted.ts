import { Failure } from '../../base/failure.js';
import type { CaClient } from '../../certificates/ca/ca-client.js';
import { type Found, NOT_YET } from '../../documents/groups/rule.js';
import { isSiteName, isTrustedOid } from '../../documents/oids.js';

export const TRUSTED_FIX = 'set --ca-url, --ca-cert, --ca-client-cert and --ca-client-key, or use the node terminus';
export const TERMINUS_ONLY_FIX =
  "the CA cannot tell trusted.external or a site's own name for an OID, so use the node terminus, or write the OID";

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
      return version === undefined ? NOT_YET : fromCa(version);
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
    if (typeof known === 'string') return fromCa(known);
    return known !== undefined && performance.now() - known < ABSENCE_LASTS_MS ? NOT_YET : undefined;
  }
}

/** Whether a path into `$trusted` is one that puppetserver adds to what the certificate says. */
export function needsTerminus([field, name = '']: readonly string[]): boolean {
  return field === 'external' || (field === 'extensions' && isSiteName(name));
}

/** A site's own name could stand for any extension that Puppet has no name for, and for no other. */
function fromCa(json: string): Found {
  const data: { extensions: object } = JSON.parse(json);
  const at = (path: readonly string[]): boolean =>
    needsTerminus(path) && (path[0] === 'external' || Object.keys(data.extensions).some(isTrustedOid));
  return { version: json, data, gap: { at, why: TERMINUS_ONLY_FIX } };
}
