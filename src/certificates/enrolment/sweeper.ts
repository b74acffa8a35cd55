import type { Logger } from 'pino';
import { messageOf } from '../../base/failure.js';
import type { SpentTokens } from './spent-tokens.js';

const INTERVAL_MS = 3_600_000;
const BATCH = 200;

/** Deletes the markers of long-expired tokens, so that `spent/` does not grow with every machine ever built. */
export class Sweeper {
  readonly #spent: SpentTokens;
  readonly #log: Logger;
  #due = 0;
  #running: Promise<void> | undefined;

  constructor(spent: SpentTokens, log: Logger) {
    this.#spent = spent;
    this.#log = log;
  }

  /** Call this only after accepting a token. That proves the clock is not so far ahead as to delete a needed marker. */
  sweepIfDue(): void {
    const now = Date.now();
    if (this.#running || now < this.#due) return;
    this.#due = now + INTERVAL_MS;
    this.#running = this.#sweep(now);
  }

  async stop(): Promise<void> {
    await this.#running;
  }

  async #sweep(now: number): Promise<void> {
    try {
      if ((await this.#spent.sweep(now, BATCH)) === BATCH) this.#due = 0;
    } catch (error) {
      this.#log.warn(`the markers of expired tokens were not cleared: ${messageOf(error)}`);
    } finally {
      this.#running = undefined;
    }
  }
}
