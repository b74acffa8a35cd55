import type { Entry, Expected, StoreError } from '../store.js';

export type DocumentFolder = 'host' | 'group';

/**
 * A document in the mirror. The object is replaced when, and only when, its version or bytes change,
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
  /** Calls back with the stored name after each change. Keep it quick: a load makes one call a document. */
  onChange(listener: (name: string) => void): void;
}

/** Set when the store could not confirm an answer. */
export interface Staleness {
  readonly seconds: number;
  readonly cause: StoreError;
}

export interface HostRead {
  /** Absent only when the store itself said that there is no such key. */
  readonly host: CachedEntry | undefined;
  readonly stale?: Staleness;
}

/** The stored documents, as the rest of the service sees them. Whatever cannot be known throws a Failure. */
export interface Documents {
  readonly hosts: FolderView;
  readonly groups: FolderView;
  locate(folder: DocumentFolder, name: string): string;
  /**
   * One lookup, under `--reads` and `--max-stale`. When it returns, `groups` is complete and, unless
   * the read is stale, holds every group that was written before this host was.
   */
  lookUp(certname: string): Promise<HostRead>;
  /** The host that `lookUp` would give with no I/O, which happens only under `--reads cached`. */
  cached(certname: string): CachedEntry | undefined;
  /** A consistent read by lower-case name that also finds a key with capitals. It never falls back. */
  read(folder: DocumentFolder, name: string): Promise<CachedEntry | undefined>;
  /** Like Store.put, and the mirror shows the result on return. Gives the document now stored, or false. */
  put(folder: DocumentFolder, name: string, bytes: Buffer, expected?: Expected): Promise<CachedEntry | false>;
  /** Like Store.delete, and the mirror shows the result on return. */
  delete(folder: DocumentFolder, name: string, expected?: string): Promise<boolean>;
  /** Brings every write made before the call into the mirror. For `host` this can take a second at 100,000. */
  sync(folder: DocumentFolder): Promise<void>;
  /** Like `sync` for both folders, for lists: in an outage it gives the mirror's age instead, within `--max-stale`. */
  settle(): Promise<Staleness | undefined>;
  /** How old the mirror is, while the store is failing. */
  staleness(): Staleness | undefined;
}
