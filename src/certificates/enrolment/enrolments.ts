import { Failure, messageOf } from '../../base/failure.js';
import { isCertname } from '../../base/text/certname.js';
import type { Store } from '../../store/store.js';
import { renderCsrAttributes } from './csr-attributes.js';
import { type EnrolmentRecord, hasExpired, readRecord, renderRecord } from './record.js';
import { type SpentReason, SpentTokens } from './spent-tokens.js';
import { formatTime, hashToken, makeToken } from './token.js';
import type { TokenRequest } from './token-request.js';

export interface Enrolment {
  readonly certname: string;
  readonly state: 'unused' | SpentReason | 'expired' | 'invalid';
  readonly expires?: string;
  readonly extensions?: Record<string, string>;
  readonly any_value?: string[];
  /** Why the record is invalid. */
  readonly problem?: string;
}

export interface Issued extends Enrolment {
  readonly token: string;
  readonly csr_attributes: string;
}

/** `removed` means that the record's token was already used, withdrawn, expired or invalid. */
export type Withdrawal = 'withdrawn' | 'removed' | 'absent';

type Found = { version: string } & ({ record: EnrolmentRecord } | { record?: undefined; problem: string });

/** Issues, shows and withdraws enrolment tokens, one for each name. Every call reads the store. */
export class Enrolments {
  readonly spent: SpentTokens;
  readonly #store: Store;
  readonly #clock: () => number;

  constructor(store: Store, clock: () => number = Date.now) {
    this.spent = new SpentTokens(store);
    this.#store = store;
    this.#clock = clock;
  }

  async find(certname: string): Promise<Found | undefined> {
    const entry = await this.#store.get('enrolment', certname);
    if (!entry) return undefined;
    try {
      return { version: entry.version, record: readRecord(entry.bytes) };
    } catch (error) {
      const problem = `${this.#store.locate('enrolment', certname)} is invalid: ${messageOf(error)}`;
      return { version: entry.version, problem };
    }
  }

  async names(): Promise<string[]> {
    const names = await this.#store.names('enrolment');
    await this.#store.probe('enrolment');
    return names.filter((name) => isCertname(name) && name === name.toLowerCase());
  }

  async show(certname: string): Promise<Enrolment | undefined> {
    const found = await this.find(certname);
    if (!found?.record) return found && { certname, state: 'invalid', problem: found.problem };
    const { record } = found;
    const state = (await this.spent.reason(record)) ?? (hasExpired(record, this.#clock()) ? 'expired' : 'unused');
    return describe(certname, state, record);
  }

  /** Replaces the name's earlier token, if it has one. */
  async issue(certname: string, { ttlMs, extensions, anyValue = [] }: TokenRequest): Promise<Issued> {
    const expires = formatTime(Math.ceil((this.#clock() + ttlMs) / 1000) * 1000);
    const token = makeToken(expires);
    const record = { sha256: hashToken(token), expires, extensions, anyValue };
    const earlier = await this.find(certname);
    await this.#disable(certname, earlier);
    if (!(await this.#store.put('enrolment', certname, renderRecord(record), earlier?.version ?? null))) {
      throw changedMeanwhile(certname);
    }
    return { ...describe(certname, 'unused', record), token, csr_attributes: renderCsrAttributes(token, extensions) };
  }

  async withdraw(certname: string): Promise<Withdrawal> {
    const found = await this.find(certname);
    if (!found) return 'absent';
    const wasLive = await this.#disable(certname, found);
    if (!(await this.#store.delete('enrolment', certname, found.version))) throw changedMeanwhile(certname);
    return wasLive ? 'withdrawn' : 'removed';
  }

  /** Removing the record would not be enough: Terraform writes its own again on the next apply. */
  async #disable(certname: string, found: Found | undefined): Promise<boolean> {
    if (!found?.record) return false;
    const now = this.#clock();
    return (await this.spent.spend(certname, found.record, 'withdrawn', now)) && !hasExpired(found.record, now);
  }
}

function describe(certname: string, state: Enrolment['state'], record: EnrolmentRecord): Enrolment {
  const { expires, extensions, anyValue } = record;
  const more = anyValue.length > 0 && { any_value: [...anyValue] };
  return { certname, state, expires, extensions: Object.fromEntries(extensions), ...more };
}

function changedMeanwhile(certname: string): Failure {
  return new Failure('conflict', `someone else changed the token of ${certname} at the same time; try again`);
}
