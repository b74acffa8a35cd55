import { Failure } from '../../base/failure.js';
import type { Csr } from '../ca/csr.js';
import type { Enrolments } from './enrolments.js';
import { objectionToRequest, objectionToToken, REISSUE } from './policy.js';

/** Why a name may have no certificate now, whatever its token, or undefined. It throws when it cannot know. */
export type NameCheck = (certname: string) => Promise<string | undefined>;

export class Autosigner {
  readonly #enrolments: Enrolments;
  readonly #objectionToName: NameCheck;
  readonly #clock: () => number;

  constructor(enrolments: Enrolments, objectionToName: NameCheck, clock: () => number = Date.now) {
    this.#enrolments = enrolments;
    this.#objectionToName = objectionToName;
    this.#clock = clock;
  }

  /** Returns only if the request is to be signed. The token is spent last, so that no refusal uses it up. */
  async admit(certname: string, csr: Csr): Promise<void> {
    const refusal = (reason: string): Failure => new Failure('forbidden', `${certname} is not signed: ${reason}`);
    const malformed = objectionToRequest(certname, csr);
    if (malformed) throw refusal(malformed);

    const found = await this.#enrolments.find(certname);
    if (!found) throw refusal('it has no enrolment token; issue one with `puppet-enc enrol issue`, or with Terraform');
    if (!found.record) throw refusal(found.problem);
    const now = this.#clock();
    const objection = objectionToToken(csr, found.record, now) ?? (await this.#objectionToName(certname));
    if (objection) throw refusal(objection);

    const { spent } = this.#enrolments;
    if (await spent.spend(certname, found.record, 'used', now)) return;
    throw refusal(`the token was already ${(await spent.spending(found.record)) ?? 'used'}; ${REISSUE}`);
  }
}
