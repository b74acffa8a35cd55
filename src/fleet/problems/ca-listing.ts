import { pause } from '../../base/async/pause.js';
import { messageOf } from '../../base/failure.js';
import type { CaClient } from '../../certificates/ca/ca-client.js';
import type { CertificateStatus } from '../../certificates/ca/status.js';
import type { CaState } from './shapes.js';

export interface Timings {
  /** How long a list is reused, at least. */
  readonly keepMs: number;
  /** How long a failure is reported before the CA is asked again. */
  readonly retryMs: number;
  /** How long a view waits for a new list. */
  readonly waitMs: number;
}

/** A list is kept this many times as long as it took, so that viewers cannot keep a large CA busy. */
const KEEP_FACTOR = 20;

export interface Listed {
  readonly ca: CaState;
  /** Sorted by name. Absent unless the state is ok. */
  readonly statuses?: readonly CertificateStatus[];
}

type Fetched = { readonly at: number } & ({ statuses: CertificateStatus[] } | { reason: string });

/** One copy of the CA's list for every viewer. It is fetched only when someone looks. */
export class CaListing {
  readonly #ca: Pick<CaClient, 'statuses'> | undefined;
  readonly #timings: Timings;
  #last: Fetched | undefined;
  #fetching: Promise<void> | undefined;
  #dueAt = 0;
  #changedAt = -1;

  constructor(ca: Pick<CaClient, 'statuses'> | undefined, timings: Timings) {
    this.#ca = ca;
    this.#timings = timings;
  }

  /** Never fails. While a slow CA is being asked, it gives the list before, with its age. */
  async current(): Promise<Listed> {
    if (!this.#ca) return { ca: { state: 'unconfigured', reason: 'no Puppet CA is configured; see --ca-url' } };
    if (!this.#fetching && this.#isDue()) {
      const ended = new AbortController();
      const limit = pause(this.#timings.waitMs, ended.signal);
      this.#fetching = limit;
      void this.#fetch(this.#ca).then(() => {
        this.#fetching = undefined;
        ended.abort();
      });
    }
    await this.#fetching;
    const last = this.#last;
    if (!last) return { ca: { state: 'loading', reason: 'the CA is still listing its certificates' } };
    if ('reason' in last) return { ca: { state: 'failing', reason: last.reason } };
    const age = Math.floor((performance.now() - last.at) / 1000);
    return { ca: { state: 'ok', age_seconds: age }, statuses: last.statuses };
  }

  /** Makes the next view ask again, even if a list that began before the change arrives after it. */
  noteChange(): void {
    this.#changedAt = performance.now();
  }

  #isDue(): boolean {
    return !this.#last || performance.now() >= this.#dueAt || this.#changedAt >= this.#last.at;
  }

  async #fetch(ca: Pick<CaClient, 'statuses'>): Promise<void> {
    const at = performance.now();
    try {
      this.#last = { at, statuses: await ca.statuses() };
      this.#dueAt = at + Math.max(this.#timings.keepMs, (performance.now() - at) * KEEP_FACTOR);
    } catch (error) {
      this.#last = { at, reason: messageOf(error) };
      this.#dueAt = performance.now() + this.#timings.retryMs;
    }
  }
}
