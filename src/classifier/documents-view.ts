import { GroupSet, type StoredGroup } from '../documents/groups/group-set.js';
import { readGroup } from '../documents/groups/read-group.js';
import { readStoredHost, type StoredHost } from '../documents/groups/resolve.js';
import type { CachedEntry, Documents } from '../store/mirror/documents.js';

/** Reads the mirror's documents. Groups are linked once for each change, and each is parsed once. */
export class DocumentsView {
  readonly #documents: Documents;
  readonly #read = new WeakMap<CachedEntry, StoredGroup>();
  #set = new GroupSet([]);
  #generation = -1;

  constructor(documents: Documents) {
    this.#documents = documents;
  }

  /** The same object until a group changes. */
  groups(): GroupSet {
    const { groups } = this.#documents;
    if (groups.generation !== this.#generation) {
      this.#generation = groups.generation;
      this.#set = new GroupSet([...groups.values()].map((held) => this.cachedGroup(held)));
    }
    return this.#set;
  }

  cachedGroup(held: CachedEntry): StoredGroup {
    const group = this.#read.get(held) ?? this.group(held);
    this.#read.set(held, group);
    return group;
  }

  group({ name, bytes }: Pick<CachedEntry, 'name' | 'bytes'>): StoredGroup {
    const { generation } = this.#documents.groups;
    return { name, location: this.#documents.locate('group', name), revision: generation, ...readGroup(bytes) };
  }

  host({ name, bytes }: Pick<CachedEntry, 'name' | 'bytes'>): StoredHost {
    return readStoredHost(name, this.#documents.locate('host', name), bytes);
  }
}
