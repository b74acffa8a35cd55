import Type, { type Static } from 'typebox';
import { KeyedMutex } from '../base/async/keyed-mutex.js';
import { Failure, messageOf } from '../base/failure.js';
import { isCertname } from '../base/text/certname.js';
import type { CachedEntry, Documents } from '../store/mirror/documents.js';
import { type Guard, isGuarded } from './guard.js';
import { Removal } from './removal.js';
import type { Remover } from './remover.js';

const HOST_OUTCOMES = {
  deleted: 'the host key was deleted',
  absent: 'there was no host key',
  kept: "the host key was left alone, since it may be a rebuilt machine's",
} as const;

export const Decommission = Type.Object({
  certname: Type.String(),
  certificate: Removal,
  host: Type.Enum(['deleted', 'absent', 'kept']),
  detail: Type.String(),
});
export type Decommission = Static<typeof Decommission>;

/** Removes a node's certificate, and then its host key. */
export class Decommissioner {
  readonly #remover: Remover;
  readonly #documents: Documents;
  readonly #withdrawEnrolment: (certname: string) => Promise<unknown>;
  readonly #mutex = new KeyedMutex();

  constructor(remover: Remover, documents: Documents, withdrawEnrolment: (certname: string) => Promise<unknown>) {
    this.#remover = remover;
    this.#documents = documents;
    this.#withdrawEnrolment = withdrawEnrolment;
  }

  /**
   * With a guard, the host key goes only if that certificate is found: Terraform writes a rebuilt machine's key
   * before it enrols. The key is read before the name is freed, and one rewritten since then stays.
   */
  decommission(given: string, guard: Guard, caller?: string): Promise<Decommission> {
    const certname = given.toLowerCase();
    return this.#mutex.run(certname, async () => {
      let reading: Promise<CachedEntry | undefined> | undefined;
      const beforeChange = async (): Promise<void> => {
        // An old CA may hold a name that no host key or token can have.
        if (!isCertname(certname)) return;
        reading = this.#withdrawEnrolment(certname).then(() => this.#documents.read('host', certname));
        // The certificate is removed even when the store fails. With a guard it is not, because the retry
        // could then no longer find the certificate, and would leave the host key.
        await (isGuarded(guard) ? reading : reading.catch(() => undefined));
      };
      const certificate = await this.#remover.remove({ certname: given, ...guard, beforeChange });
      try {
        const host = reading ? await this.#deleteHost(await reading, caller) : await this.#keepHost(certname);
        return { certname, certificate, host, detail: `${certificate.detail}; ${HOST_OUTCOMES[host]}` };
      } catch (error) {
        if (!(error instanceof Failure) || !reading) throw error;
        const fix = `then try again${isGuarded(guard) ? ' without the fingerprint or public key' : ''}`;
        const message = `${certificate.detail}, but the host key may remain: ${messageOf(error)}, ${fix}`;
        throw new Failure(error.kind, message, { fingerprint: certificate.fingerprint, certificate });
      }
    });
  }

  async #deleteHost(host: CachedEntry | undefined, caller?: string): Promise<Decommission['host']> {
    if (!host) return 'absent';
    if (!(await this.#documents.delete('host', host.name, host.version, caller))) return 'kept';
    // A key that differs only in capitals would now be served in its place.
    const otherSpelling = await this.#documents.read('host', host.name.toLowerCase());
    return otherSpelling && otherSpelling.name !== host.name ? this.#deleteHost(otherSpelling, caller) : 'deleted';
  }

  async #keepHost(certname: string): Promise<Decommission['host']> {
    return isCertname(certname) && (await this.#documents.read('host', certname)) ? 'kept' : 'absent';
  }
}
