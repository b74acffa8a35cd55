import { Coalescer } from '../../base/async/coalescer.js';
import { eachConcurrently } from '../../base/async/pool.js';
import { asStoreError, type Store, StoreError, UnreadableDocument } from '../store.js';
import { CachedDocument, DocumentCache } from './document-cache.js';
import type { Timed } from './health.js';
import type { LossGuard } from './loss-guard.js';

const CONFIRMING_WIDTH = 8;
const MAX_ATTEMPTS = 5;

/** The groups, as the store held them at some instant after it gave the change signal. */
export interface GroupsRead {
  readonly groups: DocumentCache;
  /** While the store still gives this signal, the groups have not changed. */
  readonly signal: string;
}

/** Keeps the groups. They are read all at once and replaced all at once, so they are always a set that the store held. */
export class GroupMirror {
  current = new DocumentCache();
  /** The last good read, unless the store's history may have been replaced since. */
  last: GroupsRead | undefined;
  /** Why the last read failed. */
  fault: StoreError | undefined;
  /** When a group was last found to be gone, on the monotonic clock. */
  shrankAt = Number.NEGATIVE_INFINITY;
  onChange: (before: DocumentCache) => void = () => {};
  readonly #store: Store;
  readonly #timed: Timed;
  readonly #loss: LossGuard;
  readonly #reads = new Coalescer(() => this.#refresh());
  /** Counts the reasons to distrust `last`, so that a read which began before one does not undo it. */
  #invalidations = 0;

  constructor(store: Store, timed: Timed, loss: LossGuard) {
    this.#store = store;
    this.#timed = timed;
    this.#loss = loss;
  }

  /** Brings in every write made before the call. When there was none, concurrent callers share one small request. */
  refresh(): Promise<GroupsRead> {
    return this.#reads.run();
  }

  /** Makes the next refresh read everything, whatever the signal says. */
  invalidate(): void {
    this.#invalidations++;
    this.last = undefined;
  }

  /** Takes a whole set of groups. Those that are unchanged keep their identity. */
  replace(documents: readonly CachedDocument[]): void {
    const old = this.current;
    if (old.complete && old.size === documents.length && documents.every((one) => one.equals(old.get(one.name))))
      return;
    const next = new DocumentCache();
    for (const document of documents) {
      const known = old.get(document.name);
      next.place(known?.equals(document) ? known : document);
      this.#loss.notePresent('group', document.name);
    }
    this.current = Object.assign(next, { generation: old.generation + 1, complete: true });
    const gone = [...old.values()].filter(({ name }) => !next.get(name));
    if (this.#loss.noteGone('group', gone, old.size - gone.length, old.verifiedAt)) this.shrankAt = performance.now();
    this.onChange(old);
  }

  async #refresh(): Promise<GroupsRead> {
    const askedAt = Date.now();
    try {
      const signal = await this.#timed(this.#store.waitForChange('group', undefined, 0));
      let read = this.last;
      if (read?.signal !== signal) {
        const invalidations = this.#invalidations;
        this.replace(await this.#readAll());
        read = { groups: this.current, signal };
        this.last = invalidations === this.#invalidations ? read : undefined;
      }
      this.fault = undefined;
      read.groups.verifiedAt = Math.max(read.groups.verifiedAt, askedAt);
      return read;
    } catch (error) {
      this.invalidate();
      this.fault = asStoreError(error);
      throw this.fault;
    }
  }

  /** A list hides what the token may not see, so a group that has left it is gone only if a read of its key agrees. */
  async #readAll(): Promise<CachedDocument[]> {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const entries = await this.#timed(this.#store.readAll('group'));
      const listed = new Set(entries.map(({ name }) => name));
      const unlisted = [...this.current.values()].filter(({ name }) => !listed.has(name));
      let agreed = true;
      await eachConcurrently(unlisted, CONFIRMING_WIDTH, async ({ name }) => {
        if (await this.#exists(name)) agreed = false;
      });
      if (agreed) return entries.map((entry) => new CachedDocument(entry));
    }
    const cause = `${this.#store.description} keeps leaving a group that exists out of its list`;
    throw new StoreError('changing', `${cause}; let the token list ${this.#store.locate('group', '')}`);
  }

  /** For a name that the store refuses to read by itself, the list is all that there is to go by. */
  async #exists(name: string): Promise<boolean> {
    try {
      return (await this.#timed(this.#store.get('group', name))) !== undefined;
    } catch (error) {
      if (error instanceof UnreadableDocument) return false;
      throw error;
    }
  }
}
