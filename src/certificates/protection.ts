import { Failure } from '../base/failure.js';
import { matchesGlob } from '../base/text/glob.js';
import { PP_CLI_AUTH } from '../documents/oids.js';
import type { Certificate } from './ca/certificate.js';

/** The certificates whose removal would lock the service or its operators out. */
export class Protection {
  readonly #patterns: readonly string[];
  readonly #own: () => readonly (Certificate | undefined)[];

  /** `own` is called each time, since the service's certificates can be replaced while it runs. */
  constructor(patterns: readonly string[], own: () => readonly (Certificate | undefined)[]) {
    this.#patterns = patterns;
    this.#own = own;
  }

  /** Why a name is protected, or undefined when it is not. */
  reason(certname: string): string | undefined {
    if (this.#own().some((own) => own?.commonName?.toLowerCase() === certname)) return "it is the service's own name";
    const pattern = this.#patterns.find((candidate) => matchesGlob(candidate, certname));
    return pattern && `it matches --protect ${pattern}`;
  }

  /** Throws a `forbidden` Failure for a protected name, or a protected certificate. */
  enforce(certname: string, certificate?: Certificate): void {
    const isAdmin = certificate?.extensionOids.includes(PP_CLI_AUTH);
    const reason = isAdmin ? 'its certificate has pp_cli_auth, which administers the CA' : this.reason(certname);
    if (reason === undefined) return;
    const fix = `if you mean it, run \`puppetserver ca clean --certname ${certname}\` on the CA`;
    throw new Failure('forbidden', `${certname} is protected: ${reason}; ${fix}`);
  }
}
