import { GroupSet, type StoredGroup } from '../groups/group-set.js';
import { readGroup } from '../groups/read-group.js';
import { readStoredHost, type StoredHost } from '../groups/resolve.js';
import type { Documents, Held } from '../mirror/documents.js';

/** Reads the mirror's documents. Groups are linked once for each change, and each is parsed once. */
export class DocumentsView {
  readonly #documents: Documents;
  readonly #read = new WeakMap<Held, StoredGroup>();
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
      this.#set = new GroupSet([...groups.values()].map((held) => this.heldGroup(held)));
    }
    return this.#set;
  }

  heldGroup(held: Held): StoredGroup {
    const group = this.#read.get(held) ?? this.group(held);
    this.#read.set(held, group);
    return group;
  }

  group({ name, bytes }: Pick<Held, 'name' | 'bytes'>): StoredGroup {
    const { generation } = this.#documents.groups;
    return { name, location: this.#documents.locate('group', name), revision: generation, ...readGroup(bytes) };
  }

  host({ name, bytes }: Pick<Held, 'name' | 'bytes'>): StoredHost {
    return readStoredHost(name, this.#documents.locate('host', name), bytes);
  }
}
