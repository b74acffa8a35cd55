import { Coalescer } from '../../base/async/coalescer.js';
import { eachConcurrently } from '../../base/async/pool.js';
import { eachInSlices } from '../../base/async/slices.js';
import { CHUNK_NAMES, type Chunk, planChunks } from '../chunks.js';
import { asStoreError, type Store, StoreError } from '../store.js';
import { type CachedDocument, DocumentCache } from './document-cache.js';
import type { DocumentFolder } from './documents.js';

/** Readiness waits for the first load. Later ones take a chunk at a time, to spare lookups. */
const FIRST_LOAD_WIDTH = 4;
const CONFIRMING_WIDTH = 8;

/**
 * Keeps one folder's cache equal to the store. Two rules make the cache only ever move forward:
 * reads of one name never overlap, and a reload leaves alone any name that was read while it ran.
 * Only a read of one key removes a document, because a list hides what the token may not see.
 */
export class FolderMirror {
  readonly folder: DocumentFolder;
  readonly cache = new DocumentCache();
  /** When the last good reload began, on the monotonic clock. */
  reloadedFrom = Number.NEGATIVE_INFINITY;
  /** Why the last reload failed. */
  fault: StoreError | undefined;
  readonly #store: Store;
  readonly #chunkNames: number;
  readonly #reads = new Map<string, Coalescer<CachedDocument | undefined>>();
  readonly #reloads = new Coalescer(() => this.#reload());
  readonly #doubted = new Set<string>();
  /** For each list under way, the names that have been read by themselves since it began. */
  readonly #readMeanwhile = new Set<Set<string>>();
  #stamps = new Map<string, string>();

  constructor(store: Store, folder: DocumentFolder, chunkNames = CHUNK_NAMES) {
    this.#store = store;
    this.folder = folder;
    this.#chunkNames = chunkNames;
  }

  /** Reads one key by its stored name, and caches what the store said. */
  read(name: string): Promise<CachedDocument | undefined> {
    let relay = this.#reads.get(name);
    if (!relay) {
      relay = new Coalescer(
        () => this.#read(name),
        () => this.#reads.delete(name),
      );
      this.#reads.set(name, relay);
    }
    return relay.run();
  }

  /** Brings in every write made before the call. Chunks whose stamp is unchanged are not fetched. */
  reload(): Promise<void> {
    return this.#reloads.run();
  }

  /** Makes the next reload fetch everything, for when the store's history may have been replaced. */
  forgetStamps(): void {
    this.#stamps = new Map();
  }

  /** Whether a held document may be served with no read of its own. */
  isCurrent(name: string): boolean {
    return this.reloadedFrom >= 0 && !this.fault && !this.#doubted.has(name);
  }

  async #read(name: string): Promise<CachedDocument | undefined> {
    for (const names of this.#readMeanwhile) names.add(name);
    const askedAt = Date.now();
    const entry = await this.#store.get(this.folder, name);
    if (entry) this.cache.keep(entry);
    else this.cache.drop(name);
    this.#doubted.delete(name);
    const held = this.cache.get(name);
    if (held) held.confirmedAt = askedAt;
    return held;
  }

  async #reload(): Promise<void> {
    const began = { monotonic: performance.now(), wall: Date.now() };
    const known = this.#stamps;
    const stamps = new Map<string, string>();
    this.#stamps = stamps;
    try {
      const names = await this.#store.names(this.folder, '', (name) => this.cache.get(name)?.name ?? name);
      await this.#store.probe(this.folder);
      await this.#doubtAllBut(names);
      const chunks = planChunks(names, this.#chunkNames);
      const width = this.cache.complete ? 1 : FIRST_LOAD_WIDTH;
      await eachConcurrently(chunks, width, (chunk) => this.#reloadChunk(chunk, known, stamps));
      const denial = await this.#settleDoubts();
      // A host that may not be read fails alone. A group that may not be read could apply to any host.
      if (!denial || this.folder === 'host') this.cache.complete = true;
      if (denial) throw denial;
    } catch (error) {
      this.forgetStamps();
      this.fault = asStoreError(error);
      throw this.fault;
    }
    this.fault = undefined;
    this.reloadedFrom = began.monotonic;
    this.cache.verifiedAt = began.wall;
  }

  async #doubtAllBut(names: readonly string[]): Promise<void> {
    const { generation } = this.cache;
    let held = 0;
    await eachInSlices(names, (name) => {
      if (this.cache.get(name)) held++;
    });
    if (held === this.cache.size && generation === this.cache.generation) return;
    const listed = new Set<string>();
    await eachInSlices(names, (name) => listed.add(name));
    await eachInSlices(this.cache.values(), ({ name }) => {
      if (!listed.has(name)) this.#doubted.add(name);
    });
  }

  async #reloadChunk(chunk: Chunk, known: ReadonlyMap<string, string>, stamps: Map<string, string>): Promise<void> {
    const { start, names } = chunk;
    if (start !== undefined) {
      const stamp = await this.#store.stamp(this.folder, start);
      stamps.set(start, stamp);
      if (known.get(start) === stamp && names.every((name) => this.cache.get(name))) return;
    }
    for (const name of start === undefined ? names : await this.#fetch(start, names)) this.#doubted.add(name);
  }

  /** Caches a list, and gives the names that it left unsettled. */
  async #fetch(start: string, names: readonly string[]): Promise<Set<string>> {
    const unsettled = new Set(names);
    const readMeanwhile = new Set(this.#reads.keys());
    this.#readMeanwhile.add(readMeanwhile);
    try {
      await eachInSlices(await this.#store.list(this.folder, start), (entry) => {
        unsettled.delete(entry.name);
        if (!readMeanwhile.has(entry.name)) this.cache.keep(entry);
        else if (!this.cache.holds(entry)) unsettled.add(entry.name);
      });
    } finally {
      this.#readMeanwhile.delete(readMeanwhile);
    }
    return unsettled;
  }

  /** Reads each doubted name by itself. A denial keeps the document, and is returned. */
  async #settleDoubts(): Promise<StoreError | undefined> {
    let denial: StoreError | undefined;
    await eachConcurrently([...this.#doubted], CONFIRMING_WIDTH, (name) =>
      this.read(name).catch((error: unknown) => {
        if (!(error instanceof StoreError && error.fault === 'denied')) throw error;
        denial = error;
      }),
    );
    return denial;
  }
}
