import type { Logger } from 'pino';
import { backOffMs, pause } from '../async/pause.js';
import { messageOf } from '../failure/failure.js';
import { asStoreError, type Store } from '../store/store.js';
import type { FolderMirror } from './folder-mirror.js';

/** A burst of writes is one change, for this long. */
const COALESCE_MS = 200;
/** After a reload the follower rests this many times as long, which bounds its load on Consul and on lookups. */
const REST_FACTOR = 2;
/** The rest is also bounded by the folder's size, since a reload that met an outage was long but did little. */
const MAX_REST_MS_EACH = 0.05;
const MAX_BACK_OFF_MS = 2000;
/** Stamps are trusted this long; then everything is fetched, in case a policy or a restore fooled them. */
const FULL_RELOAD_MS = 600_000;

/** One folder's place in the store's history. */
interface Track {
  readonly mirror: FolderMirror;
  /** The cursor that the last good reload began under. */
  cursor?: string;
  reloading?: Promise<void>;
}

/** Owns the polling: it waits on the store's change signal, and reloads each folder that is behind it. */
export class Follower {
  readonly #store: Store;
  readonly #log: Logger;
  readonly #hosts: Track;
  readonly #tracks: readonly Track[];
  #cursor: string | undefined;

  constructor(store: Store, hosts: FolderMirror, groups: FolderMirror, log: Logger) {
    this.#store = store;
    this.#log = log;
    this.#hosts = { mirror: hosts };
    this.#tracks = [{ mirror: groups }, this.#hosts];
  }

  /**
   * How long one wait on the signal lasts. It is short, because after an index reset a wait sleeps through
   * writes; it grows with the fleet, because Consul walks every key to answer it.
   */
  get waitMs(): number {
    return 750 + this.#hosts.mirror.shelf.size / 25;
  }

  /** Follows until the signal aborts. */
  async follow(signal: AbortSignal): Promise<void> {
    let fullAt = performance.now() + FULL_RELOAD_MS;
    for (let failures = 0; !signal.aborted; ) {
      const began = performance.now();
      try {
        if (began > fullAt) {
          fullAt = began + FULL_RELOAD_MS * (0.5 + Math.random());
          this.#startOver();
        }
        await this.#step(signal);
        failures = 0;
        await pause(began + COALESCE_MS - performance.now(), signal);
      } catch (error) {
        this.#startOver();
        for (const { mirror } of this.#tracks) mirror.fault = asStoreError(error);
        await pause(backOffMs(++failures, MAX_BACK_OFF_MS), signal);
      }
    }
    await Promise.all(this.#tracks.map((track) => track.reloading));
  }

  /** Reloads the hosts, unless the signal shows that nothing changed since they last were. */
  async catchUpHosts(): Promise<void> {
    const cursor = await this.#store.waitForChange(undefined, 0);
    if (!isLevel(this.#hosts, cursor)) await this.#hosts.mirror.reload();
  }

  async #step(signal: AbortSignal): Promise<void> {
    const askedAt = Date.now();
    const before = this.#cursor;
    const cursor = await this.#store.waitForChange(before, this.waitMs, signal);
    if (before !== undefined && this.#store.wentBack(before, cursor)) {
      this.#log.warn(`${this.#store.description} went back to an earlier index; reloading everything`);
      this.#startOver();
    }
    this.#cursor = cursor;
    // A signal that ran its whole wait vouches for the end of it.
    const quietAt = cursor === before ? Math.min(Date.now(), askedAt + this.waitMs) : askedAt;
    for (const track of this.#tracks) {
      const { shelf } = track.mirror;
      if (isLevel(track, cursor)) shelf.verifiedAt = Math.max(shelf.verifiedAt, quietAt);
      else track.reloading ??= this.#catchUp(track, signal).finally(() => delete track.reloading);
    }
  }

  async #catchUp(track: Track, signal: AbortSignal): Promise<void> {
    for (let failures = 0; !signal.aborted && this.#cursor !== undefined && !isLevel(track, this.#cursor); ) {
      const cursor = this.#cursor;
      const began = performance.now();
      try {
        await track.mirror.reload();
        track.cursor = cursor;
        failures = 0;
        await pause(
          Math.min((performance.now() - began) * REST_FACTOR, track.mirror.shelf.size * MAX_REST_MS_EACH),
          signal,
        );
      } catch (error) {
        if (failures === 0 && !signal.aborted) this.#log.warn(`the mirror is not following: ${messageOf(error)}`);
        await pause(backOffMs(++failures, MAX_BACK_OFF_MS), signal);
      }
    }
  }

  #startOver(): void {
    this.#cursor = undefined;
    for (const track of this.#tracks) {
      track.cursor = undefined;
      track.mirror.forgetStamps();
    }
  }
}

function isLevel(track: Track, cursor: string): boolean {
  return track.cursor === cursor && !track.mirror.fault;
}
