import type { Finding } from '../documents/types.js';
import type { ChangesPreview } from '../fleet/changes-preview.js';
import type { DocumentChange } from '../fleet/review-changes.js';
import type { DocumentFolder, Store, Transacted, Write } from '../store/store.js';
import type { Content } from './content.js';

/** The documents, and the records of which source wrote them. */
export const TARGET_FOLDERS = ['host', 'group', 'source'] as const;
export type TargetFolder = (typeof TARGET_FOLDERS)[number];

/** What each document takes of the heap while a command plans, beyond what it takes once it has been read. */
export const HEAP_PER_ENTRY = 500;

export interface Stored<Bytes extends Content = Content> {
  readonly name: string;
  readonly version: string;
  readonly bytes: Bytes;
}

/** A folder as the store held it when asked: never a stale copy. */
export interface Contents<Bytes extends Content = Buffer> {
  readonly entries: readonly Stored<Bytes>[];
  /** False when the caller's rights hid some names. */
  readonly whole: boolean;
  readonly store: Pick<Store, 'kind' | 'description'>;
  /** Whether the writes of a transaction take effect at one instant. A service that has no transactions leaves it out. */
  readonly atomic?: boolean;
}

export type Current<Bytes extends Content = Buffer> = Readonly<Record<DocumentFolder, Contents<Bytes>>>;

/** Takes each document's bytes as they arrive, and gives what is to stand for them, so that not all need be in memory. */
export type Keep<Kept extends Content> = (bytes: Buffer) => Kept;

/** One write or removal, which holds only while the key is as the plan found it. */
export interface Change<In extends TargetFolder = DocumentFolder> {
  readonly folder: In;
  readonly name: string;
  readonly before?: Stored | undefined;
  /** Absent for a removal. */
  readonly after?: Content | undefined;
}

/** The command that is writing, as the audit log and the marker name it. */
export type Job = 'import' | 'restore' | 'revert' | `sync ${string}`;

export interface Writing {
  readonly job: Job;
  /** Whether a service stores each document unchecked, which takes the write right for every name. */
  readonly verbatim: boolean;
}

/** Where import, backup, restore, sync and revert work: a running service, or a store by itself. */
export interface Target {
  readonly description: string;
  read<Kept extends Content = never>(
    folder: TargetFolder,
    advance: (count: number) => void,
    keep?: Keep<Kept>,
  ): Promise<Contents<Buffer | Kept>>;
  /** Validates the result of changes to `current`, and gives their impact, with up to `limit` nodes in detail. */
  review(changes: readonly DocumentChange[], current: Current, limit: number): Promise<ChangesPreview>;
  /** False when the document has changed since it was read. */
  apply(write: Write<DocumentFolder>, writing: Writing, warn: (warning: Finding) => void): Promise<boolean>;
  transact(writes: readonly Write<TargetFolder>[], job: Job): Promise<Transacted>;
  close(): void;
}
