import { Failure } from '../base/failure.js';
import { matchesGlob } from '../base/text/glob.js';
import { shellWord } from '../base/text/shell-word.js';
import { PP_CLI_AUTH } from '../documents/oids.js';
import type { Certificate } from './ca/certificate.js';
import type { CertificateStatus } from './ca/status.js';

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
    const name = certname.toLowerCase();
    if (this.#own().some((own) => own?.commonName?.toLowerCase() === name)) return "it is the service's own name";
    const pattern = this.#patterns.find((candidate) => matchesGlob(candidate, name));
    return pattern && `it matches --protect ${pattern}`;
  }

  /** Throws a `forbidden` Failure for a protected name, or a protected certificate. */
  enforce(certname: string, held?: Certificate | CertificateStatus): void {
    const isAdmin = held && ('x509' in held ? held.extensionOids.includes(PP_CLI_AUTH) : held.isAdministrator);
    const reason = isAdmin ? 'its certificate has pp_cli_auth, which administers the CA' : this.reason(certname);
    if (reason === undefined) return;
    const fix = `if you mean it, run \`puppetserver ca clean --certname ${shellWord(certname)}\` on the CA`;
    throw new Failure('forbidden', `${certname} is protected: ${reason}; ${fix}`);
  }
}
