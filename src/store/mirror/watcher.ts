import type { Logger } from 'pino';
import { backOffMs, pause } from '../../base/async/pause.js';
import { asStoreError, type DocumentFolder, type Store, type StoreError } from '../store.js';
import type { DocumentCache } from './document-cache.js';

/** A burst of writes is one change, for this long. */
const COALESCE_MS = 200;
const MAX_BACK_OFF_MS = 2000;
/** Signals are trusted for about this long; then everything is fetched, in case a policy or a restore fooled them. */
const FULL_RELOAD_MS = 600_000;

/**
 * After a reload the watcher rests `factor` times as long, which bounds its load on Consul and on lookups.
 * It rests `mostMsEach` for each document at most, since a reload that met an outage was long but did little.
 */
const RESTS = {
  /** For a mirror that answers lookups. */
  serving: { factor: 4, mostMsEach: 0.05 },
  /** For one that only stands by for an outage. */
  standby: { factor: 12, mostMsEach: 0.15 },
} as const;

/** The mirror of one folder, as its watcher sees it. */
export interface Watched {
  readonly folder: DocumentFolder;
  readonly use: keyof typeof RESTS;
  cache(): DocumentCache;
  /** The change signal that the cache is up to date with, or nothing when it needs a reload in any case. */
  signal(): string | undefined;
  reload(): Promise<unknown>;
  /** Makes the next reload fetch everything. */
  invalidate(fault?: StoreError): void;
}

/** Owns the polling of one folder: it waits on the store's change signal, and reloads when that moves. */
export class Watcher {
  readonly #store: Store;
  readonly #watched: Watched;
  readonly #log: Logger;
  #wait: AbortController | undefined;

  constructor(store: Store, watched: Watched, log: Logger) {
    this.#store = store;
    this.#watched = watched;
    this.#log = log;
  }

  /**
   * How long one wait on the signal lasts. It is short, because a wait sleeps through an index reset and through
   * the deletion of a parent; it grows with the folder, because Consul walks every key to answer it.
   */
  get waitMs(): number {
    return 700 + this.#watched.cache().size / 25;
  }

  /** Ends the wait that is under way, for a reload that the folder's own signal does not call for. */
  wake(): void {
    this.#wait?.abort();
  }

  /** Watches until the signal aborts. */
  async watch(stop: AbortSignal): Promise<void> {
    const watched = this.#watched;
    const { factor, mostMsEach } = RESTS[watched.use];
    const nextFullReload = (): number => performance.now() + FULL_RELOAD_MS * (0.5 + Math.random());
    stop.addEventListener('abort', () => this.wake());
    for (let failures = 0, fullAt = nextFullReload(); !stop.aborted; ) {
      const began = performance.now();
      if (began > fullAt) {
        fullAt = nextFullReload();
        watched.invalidate();
      }
      try {
        if (await this.#staysUnchanged()) continue;
        if (stop.aborted) return;
        const reloadBegan = performance.now();
        await watched.reload();
        const restMs = Math.min((performance.now() - reloadBegan) * factor, watched.cache().size * mostMsEach);
        failures = 0;
        await pause(Math.max(restMs, began + COALESCE_MS - performance.now()), stop);
      } catch (error) {
        const { message } = asStoreError(error);
        if (failures === 0 && !stop.aborted) this.#log.warn(`${watched.folder}s are not followed: ${message}`);
        await pause(backOffMs(++failures, MAX_BACK_OFF_MS), stop);
      }
    }
  }

  async #staysUnchanged(): Promise<boolean> {
    const watched = this.#watched;
    const [before, cache, { waitMs }, askedAt] = [watched.signal(), watched.cache(), this, Date.now()];
    if (before === undefined) return false;
    const wait = new AbortController();
    this.#wait = wait;
    try {
      const after = await this.#store.waitForChange(watched.folder, before, waitMs, wait.signal);
      if (after !== before || wait.signal.aborted) return false;
    } catch (error) {
      if (wait.signal.aborted) return false;
      watched.invalidate(asStoreError(error));
      throw error;
    }
    // A signal that stayed the same for its whole wait shows that the cache was current at the end of it.
    cache.verifiedAt = Math.max(cache.verifiedAt, Math.min(Date.now(), askedAt + waitMs));
    // A proxy that ignores the wait must not make this a busy loop.
    await pause(askedAt + COALESCE_MS - Date.now(), wait.signal);
    return true;
  }
}
