import type { DocumentFolder, Entry, Expected, StoreError, Transacted, UnreadableDocument, Write } from '../store.js';

export type { DocumentFolder };

/**
 * A document in the mirror. The object is replaced when, and only when, the document is written,
 * so anything derived from it may be cached by identity. `bytes` is a fresh copy on each use.
 */
export type CachedEntry = Entry;

/** What the mirror holds of one folder, with no I/O. */
export interface FolderView {
  readonly size: number;
  /** Grows with every change to the folder. */
  readonly generation: number;
  /** Whether the whole folder has been loaded, from the store or a snapshot. */
  readonly complete: boolean;
  /** By the name as stored. */
  get(name: string): CachedEntry | undefined;
  /** By a lower-case name, falling back on a spelling with capitals. */
  find(name: string): CachedEntry | undefined;
  values(): IterableIterator<CachedEntry>;
  /** As stored, in no fixed order. */
  names(): string[];
}

export interface HostsView extends FolderView {
  /** Calls back with the stored name after each change. Keep it quick: a load makes one call a document. */
  onChange(listener: (name: string) => void): void;
}

/** Set when the store could not confirm an answer. */
export interface Staleness {
  readonly seconds: number;
  readonly cause: StoreError;
}

/** A host and all the groups, as the store held them at one instant. An answer is built from nothing else. */
export interface Pair {
  /** Absent only when the store itself said that there is no such key. */
  readonly host: CachedEntry | undefined;
  /** It never changes. */
  readonly groups: FolderView;
}

export interface HostRead extends Pair {
  readonly stale?: Staleness;
}

/** Documents that vanished together, and that have neither returned nor been given up by an operator. */
export interface LossView {
  /** Grows with every change to the lost groups. */
  readonly groupGeneration: number;
  /** By stored name. */
  readonly lost: Readonly<Record<DocumentFolder, ReadonlyMap<string, CachedEntry>>>;
  /** The groups that a set lacks because of a loss, even one that has ended since the set was read. */
  groupsLostTo(groups: FolderView): readonly CachedEntry[];
  /** What happened and how to end it. Undefined while nothing is lost. */
  describe(): string | undefined;
}

/** The stored documents, as the rest of the service sees them. Whatever cannot be known throws a Failure. */
export interface Documents {
  /** The latest version of each host. It may be newer or older than `groups`, so take an answer's two from a Pair. */
  readonly hosts: HostsView;
  /** The latest groups. A change makes a new object. */
  readonly groups: FolderView;
  readonly loss: LossView;
  /** The hosts that the store lists and cannot give, by stored name. */
  readonly unreadableHosts: ReadonlyMap<string, UnreadableDocument>;
  locate(folder: DocumentFolder, name: string): string;
  /** One lookup, under `--reads` and `--max-stale`. */
  lookUp(certname: string): Promise<HostRead>;
  /** What `lookUp` would give with no I/O, which happens only under `--reads cached`. */
  cached(certname: string): Pair | undefined;
  /** The latest pair that is known for a stored name, however old. */
  pairOf(name: string): Pair | undefined;
  /** A consistent read by lower-case name that also finds a key with capitals. It never falls back. */
  read(folder: DocumentFolder, name: string): Promise<CachedEntry | undefined>;
  /** Like Store.put, and the next lookup sees the result. Gives the document now stored, or false. `caller` is for the history. */
  put(
    folder: DocumentFolder,
    name: string,
    bytes: Buffer,
    expected?: Expected,
    caller?: string,
  ): Promise<CachedEntry | false>;
  /** Like Store.delete, and the next lookup sees the result. It never counts towards a sudden loss. */
  delete(folder: DocumentFolder, name: string, expected?: string, caller?: string): Promise<boolean>;
  /** Like Store.transact, and the next lookup sees the result. Its deletes never count towards a sudden loss. */
  transact(writes: readonly Write[], caller?: string): Promise<Transacted>;
  /** Brings every write made before the call into the mirror. For `host` this can take a second at 100,000. */
  sync(folder: DocumentFolder): Promise<void>;
  /** Like `sync` for both folders, for lists: in an outage it gives the mirror's age instead, within `--max-stale`. */
  settle(): Promise<Staleness | undefined>;
  /** How old the mirror is, while the store is failing. */
  staleness(): Staleness | undefined;
}
