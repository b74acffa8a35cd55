import { eachConcurrently } from '../async/pool.js';
import { Relay } from '../async/relay.js';
import { eachInSlices } from '../async/slices.js';
import { CHUNK_NAMES, type Chunk, planChunks } from '../store/chunks.js';
import { asStoreError, type Store, StoreError } from '../store/store.js';
import type { DocumentFolder } from './documents.js';
import { Shelf, type Shelved } from './shelf.js';

/** Readiness waits for the first load. Later ones take a chunk at a time, to spare lookups. */
const FIRST_LOAD_WIDTH = 4;
const CONFIRMING_WIDTH = 8;

/**
 * Keeps one folder's shelf equal to the store. Two rules make the shelf only ever move forward:
 * reads of one name never overlap, and a reload leaves alone any name that was read while it ran.
 * Only a read of one key removes a document, because a list hides what the token may not see.
 */
export class FolderMirror {
  readonly folder: DocumentFolder;
  readonly shelf = new Shelf();
  /** When the last good reload began, on the monotonic clock. */
  reloadedFrom = Number.NEGATIVE_INFINITY;
  /** Why the last reload failed. */
  fault: StoreError | undefined;
  readonly #store: Store;
  readonly #chunkNames: number;
  readonly #reads = new Map<string, Relay<Shelved | undefined>>();
  readonly #reloads = new Relay(() => this.#reload());
  readonly #doubted = new Set<string>();
  /** For each list under way, the names that have been read by themselves since it began. */
  readonly #readMeanwhile = new Set<Set<string>>();
  #stamps = new Map<string, string>();

  constructor(store: Store, folder: DocumentFolder, chunkNames = CHUNK_NAMES) {
    this.#store = store;
    this.folder = folder;
    this.#chunkNames = chunkNames;
  }

  /** Reads one key by its stored name, and shelves what the store said. */
  read(name: string): Promise<Shelved | undefined> {
    let relay = this.#reads.get(name);
    if (!relay) {
      relay = new Relay(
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
  vouchesFor(name: string): boolean {
    return this.reloadedFrom >= 0 && !this.fault && !this.#doubted.has(name);
  }

  async #read(name: string): Promise<Shelved | undefined> {
    for (const names of this.#readMeanwhile) names.add(name);
    const askedAt = Date.now();
    const entry = await this.#store.get(this.folder, name);
    if (entry) this.shelf.keep(entry);
    else this.shelf.drop(name);
    this.#doubted.delete(name);
    const held = this.shelf.get(name);
    if (held) held.confirmedAt = askedAt;
    return held;
  }

  async #reload(): Promise<void> {
    const began = { monotonic: performance.now(), wall: Date.now() };
    const known = this.#stamps;
    const stamps = new Map<string, string>();
    this.#stamps = stamps;
    try {
      const names = await this.#store.names(this.folder, '', (name) => this.shelf.get(name)?.name ?? name);
      await this.#store.probe(this.folder);
      await this.#doubtAllBut(names);
      const chunks = planChunks(names, this.#chunkNames);
      const width = this.shelf.complete ? 1 : FIRST_LOAD_WIDTH;
      await eachConcurrently(chunks, width, (chunk) => this.#reloadChunk(chunk, known, stamps));
      const denial = await this.#settleDoubts();
      // A host that may not be read fails alone. A group that may not be read could apply to any host.
      if (!denial || this.folder === 'host') this.shelf.complete = true;
      if (denial) throw denial;
    } catch (error) {
      this.forgetStamps();
      this.fault = asStoreError(error);
      throw this.fault;
    }
    this.fault = undefined;
    this.reloadedFrom = began.monotonic;
    this.shelf.verifiedAt = began.wall;
  }

  async #doubtAllBut(names: readonly string[]): Promise<void> {
    const { generation } = this.shelf;
    let held = 0;
    await eachInSlices(names, (name) => {
      if (this.shelf.get(name)) held++;
    });
    if (held === this.shelf.size && generation === this.shelf.generation) return;
    const listed = new Set<string>();
    await eachInSlices(names, (name) => listed.add(name));
    await eachInSlices(this.shelf.values(), ({ name }) => {
      if (!listed.has(name)) this.#doubted.add(name);
    });
  }

  async #reloadChunk(chunk: Chunk, known: ReadonlyMap<string, string>, stamps: Map<string, string>): Promise<void> {
    const { start, names } = chunk;
    if (start !== undefined) {
      const stamp = await this.#store.stamp(this.folder, start);
      stamps.set(start, stamp);
      if (known.get(start) === stamp && names.every((name) => this.shelf.get(name))) return;
    }
    for (const name of start === undefined ? names : await this.#fetch(start, names)) this.#doubted.add(name);
  }

  /** Shelves a list, and gives the names that it left unsettled. */
  async #fetch(start: string, names: readonly string[]): Promise<Set<string>> {
    const unsettled = new Set(names);
    const readMeanwhile = new Set(this.#reads.keys());
    this.#readMeanwhile.add(readMeanwhile);
    try {
      await eachInSlices(await this.#store.list(this.folder, start), (entry) => {
        unsettled.delete(entry.name);
        if (!readMeanwhile.has(entry.name)) this.shelf.keep(entry);
        else if (!this.shelf.holds(entry)) unsettled.add(entry.name);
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
