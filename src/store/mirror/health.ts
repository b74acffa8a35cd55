import type { Logger } from 'pino';
import { backOffMs, pause } from '../../base/async/pause.js';
import { setListeningTimeout } from '../../base/async/timeout.js';
import { asStoreError, type Store, StoreError, type StoreFault } from '../store.js';

/** A failure that comes this fast costs a lookup nothing, so the store is still asked first. */
const QUICK_MS = 100;
const HEARTBEAT_MS = 1000;
/** The other faults may concern one key alone; the heartbeat tells whether they concern all. */
const OUTAGES: readonly StoreFault[] = ['unreachable', 'timeout', 'rate-limited', 'failing'];

/** Passes on one request to the store, and takes note if it fails or is slow. */
export type Timed = <T>(request: Promise<T>) => Promise<T>;

/** Whether the store answers, judged by a heartbeat and by the requests that lookups make. */
export class Health {
  fault: StoreError | undefined;
  /** The store is slow or overloaded: lookups that the mirror can answer do not wait for it. */
  bypassed = false;
  readonly #store: Store;
  readonly #log: Logger;
  readonly #waiting = new Set<(error: StoreError) => void>();
  #rest = new AbortController();

  constructor(store: Store, log: Logger) {
    this.#store = store;
    this.#log = log;
  }

  /** Each request has a limit of its own, so a lookup that takes several from a distant store is no outage. */
  readonly timed: Timed = (request) => {
    const began = performance.now();
    const cancel = setListeningTimeout(() => this.#slow(), this.#store.slowMs);
    request.then(cancel, (error: unknown) => {
      cancel();
      if (error instanceof StoreError && OUTAGES.includes(error.fault)) this.#failed(error, performance.now() - began);
    });
    return request;
  };

  /** Waits for some work, but fails as soon as any request is slow. The work goes on, and its result is cached. */
  unlessSlow<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#waiting.add(reject);
      work.then(resolve, reject).then(() => this.#waiting.delete(reject));
    });
  }

  /** Probes until the signal aborts. */
  async watch(signal: AbortSignal): Promise<void> {
    signal.addEventListener('abort', () => this.#rest.abort());
    for (let failures = 0; !signal.aborted; ) {
      const began = performance.now();
      try {
        await this.unlessSlow(this.timed(Promise.all([this.#store.probe('host'), this.#store.probe('group')])));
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

  #slow(): void {
    const { description, slowMs, kind } = this.#store;
    const fix = kind === 'consul' ? 'check its load and its leader' : 'check its disk, and what keeps changing it';
    const error = new StoreError('timeout', `${description} did not answer in ${slowMs} ms; ${fix}`);
    this.#failed(error, slowMs);
    for (const reject of this.#waiting) reject(error);
    this.#waiting.clear();
  }
}
