import { KeyedMutex } from '../../base/async/keyed-mutex.js';
import type { DocumentFolder, Entry, Write } from '../store.js';
import type { FolderView } from './documents.js';

/** A version that the mirror has just taken from the store. */
export interface SeenChange {
  readonly folder: DocumentFolder;
  readonly name: string;
  readonly before: Entry | undefined;
  /** Absent once the store has confirmed that the document is gone, and for a host that has become unreadable. */
  readonly after: Entry | undefined;
  /** Who made the change, if it was made through this service. */
  readonly caller: string | undefined;
}

export interface ChangeListener {
  /** Keep it quick. A folder's first load is not reported. */
  onChange(change: SeenChange): void;
  /** Called once, when the mirror first holds the store's own documents, and not a snapshot's. */
  onLoaded(): void;
}

type OwnWrite = Omit<Write, 'expected'>;

/** Reports each version that the mirror sees to one listener, with its author where this service wrote it. */
export class ChangeFeed {
  /** The writes that are under way and that the mirror has not seen yet, with their callers. */
  readonly #unseen = new Map<OwnWrite, string | undefined>();
  readonly #mutex = new KeyedMutex();
  #listener: ChangeListener | undefined;
  #loaded = false;

  get hasListener(): boolean {
    return this.#listener !== undefined;
  }

  listen(listener: ChangeListener): void {
    this.#listener = listener;
    if (this.#loaded) listener.onLoaded();
  }

  /** Runs `work`, which makes these writes and reads them back into the mirror, so that they are reported as the caller's. */
  attribute<T>(caller: string | undefined, writes: readonly OwnWrite[], work: () => Promise<T>): Promise<T> {
    if (!this.#listener) return work();
    // Of two writes to one key at once, the mirror would see only the later.
    return this.#mutex.run(writes.map(({ folder, name }) => `${folder}/${name}`).join(), async () => {
      for (const write of writes) this.#unseen.set(write, caller);
      try {
        return await work();
      } finally {
        for (const write of writes) this.#unseen.delete(write);
      }
    });
  }

  report(folder: DocumentFolder, name: string, before: Entry | undefined, after: Entry | undefined): void {
    if (!this.#listener) return;
    const own = [...this.#unseen.keys()].find(
      (write) =>
        write.folder === folder && write.name === name && (write.bytes ? after?.bytes.equals(write.bytes) : !after),
    );
    const caller = own && this.#unseen.get(own);
    if (own) this.#unseen.delete(own);
    this.#listener.onChange({ folder, name, before, after, caller });
  }

  /** Reports each difference between two sets of groups. */
  reportGroups(before: FolderView, after: FolderView): void {
    for (const group of after.values()) {
      if (before.get(group.name) !== group) this.report('group', group.name, before.get(group.name), group);
    }
    for (const group of before.values()) if (!after.get(group.name)) this.report('group', group.name, group, undefined);
  }

  reportLoaded(): void {
    if (this.#loaded) return;
    this.#loaded = true;
    this.#listener?.onLoaded();
  }
}
