import { Failure } from '../../base/failure.js';
import type { Csr } from '../ca/csr.js';
import type { Enrolments } from './enrolments.js';
import { checkRequest, checkToken, REISSUE } from './policy.js';

/** Returns the reason to refuse a name or a key whatever its token, or undefined. It throws when it cannot find out. */
export type NameCheck = (certname: string, csr: Csr) => Promise<string | undefined>;

export class Autosigner {
  readonly #enrolments: Enrolments;
  readonly #checkName: NameCheck;
  readonly #clock: () => number;

  constructor(enrolments: Enrolments, checkName: NameCheck, clock: () => number = Date.now) {
    this.#enrolments = enrolments;
    this.#checkName = checkName;
    this.#clock = clock;
  }

  /** Returns only if the request is to be signed. The token is spent last, so that no refusal uses it up. */
  async admit(certname: string, csr: Csr): Promise<void> {
    const refusal = (reason: string): Failure => new Failure('forbidden', `${certname} is not signed: ${reason}`);
    const malformed = checkRequest(certname, csr);
    if (malformed) throw refusal(malformed);

    const found = await this.#enrolments.find(certname);
    if (!found) throw refusal('it has no enrolment token; issue one with `puppet-enc enrol issue`, or with Terraform');
    if (!found.record) throw refusal(found.problem);
    const now = this.#clock();
    const reason = checkToken(csr, found.record, now) ?? (await this.#checkName(certname, csr));
    if (reason) throw refusal(reason);

    const { spent } = this.#enrolments;
    if (await spent.spend(certname, found.record, 'used', now)) return;
    throw refusal(`the token was already ${(await spent.reason(found.record)) ?? 'used'}; ${REISSUE}`);
  }
}
