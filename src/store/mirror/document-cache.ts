import type { Entry } from '../store.js';
import type { CachedEntry, FolderView } from './documents.js';

/** Bytes are kept as text: 100,000 small Buffers would cost several times their content. */
export class CachedDocument implements CachedEntry {
  readonly name: string;
  readonly version: string;
  readonly base64: string;
  /** When this version arrived, on the monotonic clock. */
  readonly seenAt = performance.now();
  /** When a read of this one key last confirmed it, on the wall clock. */
  confirmedAt = 0;

  constructor(name: string, version: string, base64: string) {
    this.name = name;
    this.version = version;
    this.base64 = base64;
  }

  get bytes(): Buffer {
    return Buffer.from(this.base64, 'base64');
  }
}

/** The documents of one folder, in memory. */
export class DocumentCache implements FolderView {
  generation = 0;
  complete = false;
  /** On the wall clock: the cache held every write made before this time. */
  verifiedAt = 0;
  readonly #held = new Map<string, CachedDocument>();
  readonly #spellings = new Map<string, Set<string>>();
  readonly #listeners: ((name: string) => void)[] = [];

  get size(): number {
    return this.#held.size;
  }

  get(name: string): CachedDocument | undefined {
    return this.#held.get(name);
  }

  find(name: string): CachedDocument | undefined {
    const exact = this.#held.get(name);
    if (exact) return exact;
    const [only, another] = this.spellings(name);
    return only === undefined || another !== undefined ? undefined : this.#held.get(only);
  }

  /** The held names with capitals that are this name in lower case. */
  spellings(name: string): string[] {
    return [...(this.#spellings.get(name) ?? [])];
  }

  values(): IterableIterator<CachedDocument> {
    return this.#held.values();
  }

  onChange(listener: (name: string) => void): void {
    this.#listeners.push(listener);
  }

  /** The bytes are compared too, since a restarted or restored Consul can give other bytes the same index. */
  holds(entry: Entry): boolean {
    const held = this.#held.get(entry.name);
    return held?.version === entry.version && held.base64 === entry.bytes.toString('base64');
  }

  keep(entry: Entry): void {
    if (!this.holds(entry)) this.place(new CachedDocument(entry.name, entry.version, entry.bytes.toString('base64')));
  }

  place(document: CachedDocument): void {
    const { name } = document;
    const lower = name.toLowerCase();
    if (lower !== name) this.#spellings.set(lower, new Set([...this.spellings(lower), name]));
    this.#held.set(name, document);
    this.#changed(name);
  }

  drop(name: string): void {
    if (!this.#held.delete(name)) return;
    const spellings = this.#spellings.get(name.toLowerCase());
    if (spellings?.delete(name) && spellings.size === 0) this.#spellings.delete(name.toLowerCase());
    this.#changed(name);
  }

  #changed(name: string): void {
    this.generation++;
    for (const listener of this.#listeners) listener(name);
  }
}
