import type { Logger } from 'pino';
import { messageOf } from '../../base/failure.js';
import type { SpentTokens } from './spent-tokens.js';

const INTERVAL_MS = 3_600_000;
const BATCH = 200;

/** Clears old marks in the background, so that `spent/` does not grow with every machine ever built. */
export class Sweeper {
  readonly #spent: SpentTokens;
  readonly #log: Logger;
  #due = 0;
  #running: Promise<void> | undefined;

  constructor(spent: SpentTokens, log: Logger) {
    this.#spent = spent;
    this.#log = log;
  }

  /** Call it only after accepting a token, which shows that this clock is not so fast as to clear a live mark. */
  nudge(): void {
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
      this.#log.warn(`the marks of expired tokens were not cleared: ${messageOf(error)}`);
    } finally {
      this.#running = undefined;
    }
  }
}
