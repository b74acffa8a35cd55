import type { Finding } from '../documents/types.js';
import type { DocumentFolder } from '../store/mirror/documents.js';
import type { Entry, Store } from '../store/store.js';

/** A folder as the store held it when asked: never a stale copy. */
export interface Contents {
  readonly entries: readonly Entry[];
  /** False when the caller's rights hid some names. */
  readonly whole: boolean;
  readonly store: Pick<Store, 'kind' | 'description'>;
}

/** One write or removal, which holds only while the document is as the plan found it. */
export interface Change {
  readonly folder: DocumentFolder;
  readonly name: string;
  readonly before?: Entry;
  /** Absent for a removal. */
  readonly after?: Buffer;
}

/** Where import, backup and restore work: a running service, or a store by itself. */
export interface Target {
  readonly description: string;
  read(folder: DocumentFolder, advance: (count: number) => void): Promise<Contents>;
  /** False when the document has changed since it was read. Unless `verbatim`, a service validates it too. */
  apply(change: Change, verbatim: boolean, warn: (warning: Finding) => void): Promise<boolean>;
  close(): void;
}
