import type { Logger } from 'pino';
import { backOffMs, pause } from '../../base/async/pause.js';
import { asStoreError, type Store } from '../store.js';
import type { FolderMirror } from './folder-mirror.js';

/** A burst of writes is one change, for this long. */
const COALESCE_MS = 200;
const MAX_BACK_OFF_MS = 2000;
/** Stamps are trusted for about this long; then everything is fetched, in case a policy or a restore fooled them. */
const FULL_RELOAD_MS = 600_000;

/**
 * After a reload the watcher rests `factor` times as long, which bounds its load on Consul and on lookups.
 * It rests `mostMsEach` for each document at most, since a reload that met an outage was long but did little.
 */
const PACES = {
  /** For a mirror that answers lookups. */
  serving: { factor: 4, mostMsEach: 0.05 },
  /** For one that only stands by for an outage. */
  standby: { factor: 12, mostMsEach: 0.15 },
} as const;

export type Pace = keyof typeof PACES;

/** Owns the polling of one folder: it waits on the store's change signal, and reloads when that moves. */
export class Watcher {
  readonly #store: Store;
  readonly #mirror: FolderMirror;
  readonly #pace: Pace;
  readonly #log: Logger;
  /** The cursor that the last good reload began under. */
  #cursor: string | undefined;

  constructor(store: Store, mirror: FolderMirror, pace: Pace, log: Logger) {
    this.#pace = pace;
    this.#store = store;
    this.#mirror = mirror;
    this.#log = log;
  }

  /**
   * How long one wait on the signal lasts. It is short, because a wait sleeps through an index reset and through
   * the deletion of a parent; it grows with the folder, because Consul walks every key to answer it.
   */
  get waitMs(): number {
    return 700 + this.#mirror.cache.size / 25;
  }

  /** Follows until the signal aborts. */
  async follow(signal: AbortSignal): Promise<void> {
    let fullAt = 0;
    for (let failures = 0; !signal.aborted; ) {
      const began = performance.now();
      if (began > fullAt) {
        fullAt = began + FULL_RELOAD_MS * (0.5 + Math.random());
        this.#startOver();
      }
      try {
        const reloadMs = await this.#step(this.waitMs, signal);
        const { factor, mostMsEach } = PACES[this.#pace];
        const restMs = Math.min(reloadMs * factor, this.#mirror.cache.size * mostMsEach);
        failures = 0;
        await pause(Math.max(restMs, began + COALESCE_MS - performance.now()), signal);
      } catch (error) {
        const { message } = asStoreError(error);
        if (failures === 0 && !signal.aborted) this.#log.warn(`${this.#mirror.folder}s are not followed: ${message}`);
        await pause(backOffMs(++failures, MAX_BACK_OFF_MS), signal);
      }
    }
  }

  /** Brings in every write made before the call, for the price of one signal when there was none. */
  async catchUp(): Promise<void> {
    await this.#step(0);
  }

  /** Gives how long the reload took, if one was needed. */
  async #step(waitMs: number, signal?: AbortSignal): Promise<number> {
    const mirror = this.#mirror;
    const before = mirror.fault ? undefined : this.#cursor;
    const askedAt = Date.now();
    const cursor = await this.#store
      .waitForChange(mirror.folder, waitMs > 0 ? before : undefined, waitMs, signal)
      .catch((error: unknown) => {
        this.#startOver();
        mirror.fault = asStoreError(error);
        throw error;
      });
    if (cursor === before) {
      // A signal that ran its whole wait vouches for the end of it.
      mirror.cache.verifiedAt = Math.max(mirror.cache.verifiedAt, Math.min(Date.now(), askedAt + waitMs));
      return 0;
    }
    if (before !== undefined && this.#store.wentBack(before, cursor)) this.#startOver();
    const began = performance.now();
    await mirror.reload();
    this.#cursor = cursor;
    return performance.now() - began;
  }

  #startOver(): void {
    this.#cursor = undefined;
    this.#mirror.forgetStamps();
  }
}
