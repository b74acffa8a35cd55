import { Failure, messageOf } from '../base/failure.js';
import { isCertname } from '../base/text/certname.js';
import { quoted } from '../base/text/one-line.js';

export type Folder = DocumentFolder | 'enrolment' | 'spent' | 'loss' | 'declared' | 'signed' | 'lease' | 'source';

export const DOCUMENT_FOLDERS = ['host', 'group'] as const;
export type DocumentFolder = (typeof DOCUMENT_FOLDERS)[number];

export function isDocumentFolder(folder: Folder): folder is DocumentFolder {
  return folder === 'host' || folder === 'group';
}

/** Consul's limit for one value, kept by both stores so that a fleet can move between them. */
export const MAX_VALUE_BYTES = 512 * 1024;

export interface Entry {
  /** As stored: it may have capitals, or be no valid name at all. */
  readonly name: string;
  readonly bytes: Buffer;
  /** Opaque, and safe in a header. It changes whenever the bytes do. */
  readonly version: string;
  /** Set where a version can come back, as a hash of the bytes does. It differs for each write. */
  readonly writeId?: string | undefined;
}

/** The condition of a write: the key has this version, or (`null`) does not exist. `undefined` sets none. */
export type Expected = string | null | undefined;

/** One part of a transaction. It holds only while the key has the version `expected`, or for `null` does not exist. */
export interface Write<In extends Folder = Folder> {
  readonly folder: In;
  readonly name: string;
  /** Absent for a delete. */
  readonly bytes?: Buffer | undefined;
  readonly expected: string | null;
}

export interface Transacted {
  /** One for each write that was made, in order: the key's new version, or null after a delete. */
  readonly versions: readonly (string | null)[];
  /** The position of a write whose condition failed. */
  readonly conflict?: number;
}

export interface StampedList {
  readonly entries: readonly Entry[];
  readonly stamp: string;
}

/** The source of truth. A method that cannot know its answer throws a StoreError: it never reports absence. */
export interface Store {
  /** For messages: "Consul at http://127.0.0.1:8500". */
  readonly description: string;
  readonly kind: 'consul' | 'dir';
  /** How long a lookup waits for a reply, when the mirror could answer instead. */
  readonly slowMs: number;
  /** The key or the path, for messages. */
  locate(folder: Folder, name: string): string;
  /** A consistent read of one key. */
  get(folder: Folder, name: string): Promise<Entry | undefined>;
  /** The same for a host that probably exists, where a store can read many of those together for less. */
  getKnownHost?(name: string): Promise<Entry | undefined>;
  /** False when the condition failed. */
  put(folder: Folder, name: string, bytes: Buffer, expected?: Expected): Promise<boolean>;
  /** False when the key exists with another version. An absent key is success. */
  delete(folder: Folder, name: string, expected?: string): Promise<boolean>;
  /**
   * Makes writes that pass `fitsTransaction`, if all their conditions hold. No two transactions overlap.
   * Consul makes them at one instant. A directory makes them in order, so a reader can see only some of them.
   */
  transact(writes: readonly Write[]): Promise<Transacted>;
  /**
   * The names that start with `start`, sorted. Consul leaves out those that the token may not read.
   * `share` may swap each for an equal string that is already held, so that a long list leaves no garbage.
   */
  names(folder: Folder, start?: string, share?: (name: string) => string): Promise<string[]>;
  /**
   * The entries whose names start with `start`. To read a whole folder, use `scan`.
   * If they come to more than about `maxBytes`, some or all of them are left out.
   */
  list(folder: Folder, start: string, maxBytes?: number): Promise<Entry[]>;
  /** Every entry of a small folder, as at one instant. It throws rather than leave out one that it knows of. */
  readAll(folder: Folder): Promise<Entry[]>;
  /** Cheaper than `list`, and different whenever its result is. */
  stamp(folder: Folder, start: string): Promise<string>;
  /** A list with its stamp, where a store can give both in one request. */
  stampedList?(folder: Folder, start: string): Promise<StampedList>;
  /** The stored names that differ from a lower-case name only by their capitals. */
  spellings(folder: Folder, name: string): Promise<string[]>;
  /** Returns a new cursor once the folder may have changed since `cursor`, or the same one after about `waitMs`. */
  waitForChange(folder: Folder, cursor: string | undefined, waitMs: number, signal?: AbortSignal): Promise<string>;
  /** Whether the store's history was replaced between two cursors, so that equal stamps prove nothing. */
  wentBack(earlier: string, later: string): boolean;
  /** Proves that the store answers and that this folder may be read. */
  probe(folder: Folder): Promise<void>;
  close(): void;
}

/** `changing` is a store that answers but gives no steady state, and `unreadable` is one document's own fault. */
export type StoreFault = 'unreachable' | 'timeout' | 'denied' | 'rate-limited' | 'failing' | 'changing' | 'unreadable';

export class StoreError extends Failure {
  readonly fault: StoreFault;

  constructor(fault: StoreFault, message: string) {
    super('unavailable', message);
    this.fault = fault;
  }
}

/** A document is there and cannot be read. That is no outage, so no older copy stands in for it. */
export class UnreadableDocument extends StoreError {
  readonly location: string;
  readonly what: string;
  readonly fix: string;

  /** `what` is a predicate, such as "is a link that leads nowhere". */
  constructor(location: string, what: string, fix: string) {
    super('unreadable', `${location} ${what}; ${fix}`);
    this.location = location;
    this.what = what;
    this.fix = fix;
  }
}

/** The last guard before a name becomes a key or a path. */
export function checkWrite(name: string, bytes: Buffer): void {
  if (!isCertname(name)) {
    throw new Failure('usage', `${quoted(name)} cannot be stored; use letters, digits, dots, hyphens and underscores`);
  }
  if (bytes.length > MAX_VALUE_BYTES) {
    const fix = 'move bulky data to Hiera';
    throw new Failure('too-large', `${name} has ${bytes.length} bytes, over the limit of ${MAX_VALUE_BYTES}; ${fix}`);
  }
}

export function asStoreError(error: unknown): StoreError {
  return error instanceof StoreError ? error : new StoreError('failing', messageOf(error));
}
