import { GroupSet, type StoredGroup } from '../documents/groups/group-set.js';
import { readGroup } from '../documents/groups/read-group.js';
import { readStoredHost, type StoredHost } from '../documents/groups/resolve.js';
import type { CachedEntry, Documents, FolderView } from '../store/mirror/documents.js';

/** Reads the mirror's documents. Groups are linked once for each change, and each is parsed once. */
export class DocumentsView {
  readonly #documents: Documents;
  readonly #read = new WeakMap<CachedEntry, StoredGroup>();
  readonly #sets = new WeakMap<FolderView, { readonly set: GroupSet; readonly lossGeneration: number }>();

  constructor(documents: Documents) {
    this.#documents = documents;
  }

  /**
   * The groups of a pair, or else the latest. It is the same object until a group changes.
   * Groups that a sudden loss took stay in the set, marked, so that whatever would have used them fails.
   */
  groups(groups: FolderView = this.#documents.groups): GroupSet {
    const { loss } = this.#documents;
    const known = this.#sets.get(groups);
    if (known?.lossGeneration === loss.groupGeneration) return known.set;
    const set = new GroupSet([
      ...Array.from(groups.values(), (entry) => this.#cachedGroup(entry)),
      ...loss.groupsLostTo(groups).map((entry) => ({ ...this.#cachedGroup(entry), lost: true })),
    ]);
    this.#sets.set(groups, { set, lossGeneration: loss.groupGeneration });
    return set;
  }

  group({ name, bytes }: Pick<CachedEntry, 'name' | 'bytes'>): StoredGroup {
    return { name, location: this.#documents.locate('group', name), ...readGroup(bytes) };
  }

  host({ name, bytes }: Pick<CachedEntry, 'name' | 'bytes'>): StoredHost {
    return readStoredHost(name, this.#documents.locate('host', name), bytes);
  }

  #cachedGroup(entry: CachedEntry): StoredGroup {
    const group = this.#read.get(entry) ?? this.group(entry);
    this.#read.set(entry, group);
    return group;
  }
}
