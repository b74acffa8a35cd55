import type { Entry } from '../store.js';
import type { CachedEntry, FolderView } from './documents.js';

/** One version of a document. Bytes are kept as text: 100,000 small Buffers would cost several times their content. */
export class CachedDocument implements CachedEntry {
  readonly name: string;
  readonly version: string;
  readonly writeId: string | undefined;
  /** When this version arrived, on the monotonic clock. */
  readonly seenAt = performance.now();
  /** When this one key was last known to have this version, on the wall clock. */
  confirmedAt = 0;
  /** For a host: the latest groups that the store is known to have held together with this version. */
  groups: DocumentCache | undefined = undefined;
  /** For a host with no such groups yet: its last version that had some. */
  previous: CachedDocument | undefined = undefined;
  readonly #latin1: string;

  constructor({ name, version, bytes, writeId }: Entry) {
    this.name = name;
    this.version = version;
    this.writeId = writeId;
    this.#latin1 = bytes.toString('latin1');
  }

  get bytes(): Buffer {
    return Buffer.from(this.#latin1, 'latin1');
  }

  /** The bytes are compared too, since a restarted or restored Consul can give other bytes the same index. */
  equals(other: CachedDocument | undefined): boolean {
    return this.version === other?.version && this.writeId === other.writeId && this.#latin1 === other.#latin1;
  }
}

/** The documents of one folder, in memory. */
export class DocumentCache implements FolderView {
  generation = 0;
  complete = false;
  /** On the wall clock: the cache held every write made before this time. */
  verifiedAt = 0;
  readonly #documents = new Map<string, CachedDocument>();
  readonly #spellings = new Map<string, Set<string>>();
  readonly #listeners: ((name: string, before: CachedDocument | undefined) => void)[] = [];

  get size(): number {
    return this.#documents.size;
  }

  get(name: string): CachedDocument | undefined {
    return this.#documents.get(name);
  }

  find(name: string): CachedDocument | undefined {
    const exact = this.#documents.get(name);
    if (exact) return exact;
    const [only, another] = this.spellings(name);
    return only === undefined || another !== undefined ? undefined : this.#documents.get(only);
  }

  /** The cached names with capitals that are this name in lower case. */
  spellings(name: string): string[] {
    return [...(this.#spellings.get(name) ?? [])];
  }

  values(): IterableIterator<CachedDocument> {
    return this.#documents.values();
  }

  names(): string[] {
    return [...this.#documents.keys()];
  }

  onChange(listener: (name: string, before: CachedDocument | undefined) => void): void {
    this.#listeners.push(listener);
  }

  /** Caches a document, unless that very version is cached already. */
  place(document: CachedDocument): void {
    const { name } = document;
    const before = this.#documents.get(name);
    if (document.equals(before)) return;
    const lower = name.toLowerCase();
    if (lower !== name) this.#spellings.set(lower, new Set([...this.spellings(lower), name]));
    this.#documents.set(name, document);
    this.#changed(name, before);
  }

  drop(name: string): void {
    const before = this.#documents.get(name);
    if (!this.#documents.delete(name)) return;
    const spellings = this.#spellings.get(name.toLowerCase());
    if (spellings?.delete(name) && spellings.size === 0) this.#spellings.delete(name.toLowerCase());
    this.#changed(name, before);
  }

  #changed(name: string, before: CachedDocument | undefined): void {
    this.generation++;
    for (const listener of this.#listeners) listener(name, before);
  }
}
