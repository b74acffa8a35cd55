import { Failure } from '../base/failure.js';
import { isCertname, parseCertname } from '../base/text/certname.js';
import type { CaClient } from './ca/ca-client.js';
import type { CertificateStatus } from './ca/status.js';
import type { RevokedKeys } from './revoked-keys/revoked-keys.js';

/** The CA's names that have capitals, or the reason why they are not known. */
export type NamesWithCapitals = () => Promise<{ names: readonly string[] } | { reason: string }>;

export interface FoundName {
  /** As the CA spells it. */
  readonly certname: string;
  readonly status?: CertificateStatus;
  readonly warning?: string;
}

/** Finds the CA's spelling of a name. Letter case matters to the CA, and to nothing else in this service. */
export class NameFinder {
  readonly #ca: CaClient;
  readonly #revokedKeys: RevokedKeys;
  readonly #namesWithCapitals: NamesWithCapitals;

  constructor(ca: CaClient, revokedKeys: RevokedKeys, namesWithCapitals: NamesWithCapitals) {
    this.#ca = ca;
    this.#revokedKeys = revokedKeys;
    this.#namesWithCapitals = namesWithCapitals;
  }

  /** Tries the name as given, then in lower case, then in any other spelling that the CA lists. */
  async find(given: string): Promise<FoundName> {
    const lowerCase = given.toLowerCase();
    for (const certname of new Set([given, lowerCase])) {
      const status = await this.#ca.status(certname);
      // A repeated removal must not go on to another machine whose name differs only in capitals.
      if (status || this.#revokedKeys.find(certname)) return { certname, status };
    }
    // A name such as `*.example.com` that the CA does not hold is a mistake, and must not pass for one that is gone.
    if (!isCertname(given)) parseCertname(given);

    const listed = await this.#namesWithCapitals();
    if ('reason' in listed) {
      return { certname: lowerCase, warning: `spellings with capitals were not looked for: ${listed.reason}` };
    }
    const spellings = [...new Set(listed.names.filter((name) => name.toLowerCase() === lowerCase))];
    if (spellings.length > 1) throw new Failure('conflict', `the CA has ${spellings.join(' and ')}; give one exactly`);
    const [certname = lowerCase] = spellings;
    return { certname, status: spellings.length > 0 ? await this.#ca.status(certname) : undefined };
  }
}
