import type { Logger } from 'pino';
import { backOffMs, pause } from '../../base/async/pause.js';
import { setListeningTimeout } from '../../base/async/timeout.js';
import { asStoreError, type Store, StoreError } from '../store.js';

/** How long a lookup waits for the store when the mirror could answer instead. */
export const TIMEOUT_MS = 700;
/** A failure that comes this fast costs a lookup nothing, so the store is still asked first. */
const QUICK_MS = 100;
const HEARTBEAT_MS = 1000;

/** Whether the store answers, judged by a heartbeat and by the lookups themselves. */
export class Health {
  fault: StoreError | undefined;
  /** The store is slow or overloaded: lookups that the mirror can answer do not wait for it. */
  bypassed = false;
  readonly #store: Store;
  readonly #log: Logger;
  #rest = new AbortController();

  constructor(store: Store, log: Logger) {
    this.#store = store;
    this.#log = log;
  }

  /** Waits for the store no longer than TIMEOUT_MS. The work goes on after that, and its result is cached. */
  withTimeout<T>(work: Promise<T>): Promise<T> {
    const began = performance.now();
    return new Promise((resolve, reject) => {
      let settled = false;
      const settle = (): boolean => {
        cancelTimeout();
        const first = !settled;
        settled = true;
        return first;
      };
      const fail = (error: unknown): void => {
        if (!settle()) return;
        // A denial may concern one key alone; the heartbeat tells whether it concerns all.
        if (error instanceof StoreError && error.fault !== 'denied') this.#failed(error, performance.now() - began);
        reject(error);
      };
      const cancelTimeout = setListeningTimeout(() => fail(this.#slow()), TIMEOUT_MS);
      work.then((result) => settle() && resolve(result), fail);
    });
  }

  /** Probes until the signal aborts. */
  async watch(signal: AbortSignal): Promise<void> {
    signal.addEventListener('abort', () => this.#rest.abort());
    for (let failures = 0; !signal.aborted; ) {
      const began = performance.now();
      try {
        await this.withTimeout(Promise.all([this.#store.probe('host'), this.#store.probe('group')]));
        if (this.fault) this.#log.info(`${this.#store.description} answers again`);
        this.fault = undefined;
        this.bypassed = false;
        failures = 0;
      } catch (error) {
        if (!signal.aborted) this.#failed(asStoreError(error), performance.now() - began);
        failures++;
      }
      this.#rest = new AbortController();
      if (!signal.aborted)
        await pause(failures > 0 ? backOffMs(failures, HEARTBEAT_MS) : HEARTBEAT_MS, this.#rest.signal);
    }
  }

  #failed(error: StoreError, tookMs: number): void {
    if (!this.fault) {
      this.#log.warn({ fault: error.fault }, error.message);
      // Probe at once, so that one slow reply does not mean a second of stale answers.
      this.#rest.abort();
    }
    this.fault = error;
    this.bypassed ||= tookMs > QUICK_MS || error.fault === 'rate-limited';
  }

  #slow(): StoreError {
    const message = `${this.#store.description} did not answer in ${TIMEOUT_MS} ms; check its load and its leader`;
    return new StoreError('timeout', message);
  }
}
