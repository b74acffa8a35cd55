import { Coalescer } from '../../base/async/coalescer.js';
import { eachConcurrently } from '../../base/async/pool.js';
import { eachInSlices } from '../../base/async/slices.js';
import { CHUNK_NAMES, type Chunk, planChunks } from '../chunks.js';
import { asStoreError, type StampedList, type Store, type StoreError, UnreadableDocument } from '../store.js';
import { CachedDocument, DocumentCache } from './document-cache.js';
import type { Timed } from './health.js';
import type { LossGuard } from './loss-guard.js';

/** Readiness waits for the first load. Later ones take a chunk at a time, to spare lookups. */
const FIRST_LOAD_WIDTH = 4;
const CONFIRMING_WIDTH = 8;

interface Fetched {
  readonly stamp: string;
  readonly unconfirmed: Iterable<string>;
}

/**
 * Keeps the latest version of each host. Two rules make the cache only ever move forward:
 * reads of one name never overlap, and a reload leaves alone any name that was read while it ran.
 * Only a read of one key removes a host, because a list hides what the token may not see.
 */
export class HostMirror {
  readonly cache = new DocumentCache();
  readonly unreadable = new Map<string, UnreadableDocument>();
  /** The names whose paired version a list has replaced since the last sweep, and that nobody has read since. */
  readonly justReplaced = new Set<string>();
  /** The change signal that the last good reload began under. */
  signal: string | undefined;
  /** Why the last reload failed, or why it had to leave out some hosts that the token may not read. */
  fault: StoreError | undefined;
  /** On the monotonic clock: when the hosts were last counted, and when one that the count missed was found gone. */
  countedAt = Number.NEGATIVE_INFINITY;
  shrankAt = Number.NEGATIVE_INFINITY;
  readonly #store: Store;
  readonly #timed: Timed;
  readonly #loss: LossGuard;
  readonly #chunkNames: number;
  readonly #reads = new Map<string, Coalescer<CachedDocument | undefined>>();
  readonly #catchUps = new Coalescer(() => this.#catchUp());
  readonly #counts = new Coalescer(() => this.#count());
  /** Names whose cached state a list could not confirm. */
  readonly #unconfirmed = new Set<string>();
  /** For each list under way, the names that have been read by themselves since it began. */
  readonly #readMeanwhile = new Set<Set<string>>();
  #stamps = new Map<string, string>();

  constructor(store: Store, timed: Timed, loss: LossGuard, chunkNames = CHUNK_NAMES) {
    this.#store = store;
    this.#timed = timed;
    this.#loss = loss;
    this.#chunkNames = chunkNames;
  }

  /** Reads one key by its stored name, and caches what the store said. */
  read(name: string): Promise<CachedDocument | undefined> {
    let reads = this.#reads.get(name);
    if (!reads) {
      reads = new Coalescer(
        () => this.#read(name),
        () => this.#reads.delete(name),
      );
      this.#reads.set(name, reads);
    }
    return reads.run();
  }

  /** Brings in every write made before the call, for the price of one signal when there was none. */
  catchUp(): Promise<void> {
    return this.#catchUps.run();
  }

  /** Lists the stored names, and tells the loss guard how many cached hosts are missing from them. */
  count(): Promise<string[]> {
    return this.#counts.run();
  }

  /** Makes the next reload fetch everything, for when the store's history may have been replaced. */
  invalidate(): void {
    this.signal = undefined;
    this.#stamps = new Map();
  }

  /** Whether the last reload, or a later read, confirmed what the cache has under a name. */
  isConfirmed(name: string): boolean {
    return !this.#unconfirmed.has(name);
  }

  /** When a version was last known to be the stored one, on the wall clock. */
  lastSeen(host: CachedDocument): number {
    const isCurrent = this.cache.get(host.name) === host && this.isConfirmed(host.name);
    return Math.max(host.confirmedAt, isCurrent ? this.cache.verifiedAt : 0);
  }

  async #read(name: string): Promise<CachedDocument | undefined> {
    for (const names of this.#readMeanwhile) names.add(name);
    const askedAt = Date.now();
    try {
      const isLikely = this.cache.get(name) !== undefined && this.isConfirmed(name);
      const entry = await this.#timed((isLikely && this.#store.getKnownHost?.(name)) || this.#store.get('host', name));
      this.unreadable.delete(name);
      this.justReplaced.delete(name);
      if (entry) this.#keep(new CachedDocument(entry), this.cache.get(name));
      else this.#drop(name);
    } catch (error) {
      if (!(error instanceof UnreadableDocument)) throw error;
      if (this.cache.get(name) || !this.isConfirmed(name)) this.unreadable.set(name, error);
      this.cache.drop(name);
      this.#unconfirmed.delete(name);
      throw error;
    }
    this.#unconfirmed.delete(name);
    const host = this.cache.get(name);
    if (host) host.confirmedAt = askedAt;
    return host;
  }

  #keep(host: CachedDocument, old: CachedDocument | undefined): void {
    if (host.equals(old)) return;
    if (old) old.confirmedAt = this.lastSeen(old);
    host.previous = old?.groups ? old : old?.previous;
    this.cache.place(host);
    this.#loss.notePresent('host', host.name);
  }

  #drop(name: string): void {
    const old = this.cache.get(name);
    if (!old) return;
    const counts = this.#loss.noteGone('host', [old], this.cache.size - 1, this.lastSeen(old));
    if (counts && this.isConfirmed(name)) this.shrankAt = performance.now();
    this.cache.drop(name);
  }

  #unconfirm(name: string): void {
    const host = this.cache.get(name);
    if (host) host.confirmedAt = this.lastSeen(host);
    this.#unconfirmed.add(name);
  }

  async #catchUp(): Promise<void> {
    const began = { monotonic: performance.now(), wall: Date.now() };
    try {
      const signal = await this.#store.waitForChange('host', undefined, 0);
      if (this.signal !== undefined && this.#store.wentBack(this.signal, signal)) this.invalidate();
      if (signal !== this.signal) await this.#reload(signal);
      else this.fault = await this.#confirm();
    } catch (error) {
      this.invalidate();
      this.fault = asStoreError(error);
      throw this.fault;
    }
    this.countedAt = Math.max(this.countedAt, began.monotonic);
    this.cache.complete = true;
    this.cache.verifiedAt = Math.max(this.cache.verifiedAt, began.wall);
  }

  /** Chunks whose stamp is unchanged are not fetched. */
  async #reload(signal: string): Promise<void> {
    const known = this.#stamps;
    const stamps = new Map<string, string>();
    this.#stamps = stamps;
    const chunks = planChunks(await this.count(), this.#chunkNames);
    const width = this.cache.complete ? 1 : FIRST_LOAD_WIDTH;
    await eachConcurrently(chunks, width, (chunk) => this.#reloadChunk(chunk, known, stamps));
    this.fault = await this.#confirm();
    // An invalidation during the reload replaces the stamps, and stands.
    if (this.#stamps === stamps) this.signal = signal;
  }

  async #count(): Promise<string[]> {
    const began = performance.now();
    const { cache } = this;
    // A read that is under way may still bring a host that has gone by the time of the list.
    const beingRead = [...this.#reads.keys()];
    const names = await this.#store.names('host', '', (name) => cache.get(name)?.name ?? name);
    await this.#store.probe('host');
    const { generation } = cache;
    let cached = 0;
    await eachInSlices(names, (name) => {
      if (cache.get(name)) cached++;
    });
    const others = [...beingRead, ...this.unreadable.keys()].filter((name) => !cache.get(name));
    if (cached < cache.size || generation !== cache.generation || others.length > 0) {
      await this.#unconfirmUnlisted(names, others);
    }
    this.countedAt = Math.max(this.countedAt, began);
    return names;
  }

  async #unconfirmUnlisted(names: readonly string[], others: readonly string[]): Promise<void> {
    const listed = new Set<string>();
    await eachInSlices(names, (name) => listed.add(name));
    const unlisted: string[] = [];
    await eachInSlices(this.cache.values(), ({ name }) => listed.has(name) || unlisted.push(name));
    for (const name of others) {
      if (listed.has(name)) continue;
      this.unreadable.delete(name);
      this.#unconfirm(name);
    }
    for (const name of unlisted) this.#unconfirm(name);
    const missing = unlisted.filter((name) => this.cache.get(name)).length;
    this.#loss.noteMissingHosts(missing, this.cache.size - missing);
  }

  async #reloadChunk(chunk: Chunk, known: ReadonlyMap<string, string>, stamps: Map<string, string>): Promise<void> {
    const { start, names } = chunk;
    let unconfirmed: Iterable<string> = names;
    try {
      if (start !== undefined) {
        const stamp = known.has(start) ? await this.#store.stamp('host', start) : undefined;
        const isUnchanged =
          stamp !== undefined && known.get(start) === stamp && names.every((name) => this.cache.get(name));
        const fetched = isUnchanged ? { stamp, unconfirmed: [] } : await this.#fetch(start, names, stamp);
        unconfirmed = fetched.unconfirmed;
        stamps.set(start, fetched.stamp);
      }
    } catch (error) {
      await this.#throwUnlessAlone(error);
    }
    for (const name of unconfirmed) this.#unconfirm(name);
  }

  /** A request that the store refuses while it answers others concerns only its own keys. */
  async #throwUnlessAlone(error: unknown): Promise<void> {
    const { fault } = asStoreError(error);
    if (fault === 'failing') await this.#store.probe('host');
    else if (fault !== 'unreadable') throw error;
  }

  /** Caches a list. Gives its stamp, and the names that it could not confirm. */
  async #fetch(start: string, names: readonly string[], stamp: string | undefined): Promise<Fetched> {
    const unconfirmed = new Set(names);
    const readMeanwhile = new Set(this.#reads.keys());
    this.#readMeanwhile.add(readMeanwhile);
    try {
      const listed = await this.#list(start, stamp);
      await eachInSlices(listed.entries, (entry) => {
        const { name } = entry;
        const host = new CachedDocument(entry);
        const old = this.cache.get(name);
        if (readMeanwhile.has(name)) {
          if (host.equals(old)) unconfirmed.delete(name);
          else unconfirmed.add(name);
          return;
        }
        this.#keep(host, old);
        if (old && host.previous === old) this.justReplaced.add(name);
        unconfirmed.delete(name);
        this.#unconfirmed.delete(name);
        this.unreadable.delete(name);
      });
      return { stamp: listed.stamp, unconfirmed };
    } finally {
      this.#readMeanwhile.delete(readMeanwhile);
    }
  }

  /** The stamp is never newer than the list, or it would hide a change. */
  async #list(start: string, earlierStamp: string | undefined): Promise<StampedList> {
    const store = this.#store;
    if (earlierStamp === undefined && store.stampedList) return store.stampedList('host', start);
    return { stamp: earlierStamp ?? (await store.stamp('host', start)), entries: await store.list('host', start) };
  }

  /** Reads each unconfirmed name by itself. A key that fails alone stops no other; a denial is returned. */
  async #confirm(): Promise<StoreError | undefined> {
    let denial: StoreError | undefined;
    await eachConcurrently([...this.#unconfirmed], CONFIRMING_WIDTH, (name) =>
      this.read(name).catch(async (error: unknown) => {
        if (asStoreError(error).fault === 'denied') denial = asStoreError(error);
        else await this.#throwUnlessAlone(error);
      }),
    );
    return denial;
  }
}
