import { counted } from '../../base/text/counted.js';
import { RESTORE_MARKER } from '../../documents/groups/group-set.js';
import { DOCUMENT_FOLDERS, type DocumentFolder } from '../store.js';
import type { CachedDocument } from './document-cache.js';
import type { FolderView, LossView } from './documents.js';

/** A loss is sudden when more than half of the hosts or of the groups, and at least so many, go within the window. */
const LEAST_LOST = 10;
const LOSS_WINDOW_MS = 60_000;

export function isSuddenLoss(gone: number, remaining: number): boolean {
  return gone >= LEAST_LOST && gone > remaining;
}

interface Gone {
  readonly document: CachedDocument;
  /** When it was found gone, on the monotonic clock. */
  readonly at: number;
  /** When it was last known to be stored, on the wall clock. */
  readonly lastSeen: number;
}

/**
 * Tells a sudden loss from ordinary deletes, and remembers what was lost. An emptied store answers just as one whose
 * documents were deleted on purpose, so only their number can tell the two apart.
 * A loss takes in both folders: hosts that return must not be served without the few groups that went with them.
 */
export class LossGuard implements LossView {
  readonly lost = { host: new Map<string, CachedDocument>(), group: new Map<string, CachedDocument>() };
  /** Grows with every change to `lost`. */
  generation = 0;
  groupGeneration = 0;
  /** When the lost documents were last known to be stored, on the wall clock. */
  lastSeen = 0;
  /** In the order of their going. */
  readonly #recent = { host: new Map<string, Gone>(), group: new Map<string, Gone>() };
  /** Groups that were lost and are back. The sets that were read meanwhile still lack them. */
  readonly #returned = new Map<string, CachedDocument>();
  readonly #lostSpellings = new Map<string, string>();
  readonly #deliberate = new Set<string>();
  /** While a loss unfolds, what was there at its beginning joins it by going too. */
  #unfolding: { readonly began: number; until: number } | undefined;

  get active(): boolean {
    return this.lost.host.size + this.lost.group.size > 0;
  }

  hasLostHost(certname: string): boolean {
    return this.lost.host.has(this.#lostSpellings.get(certname) ?? certname) || this.lost.host.has(certname);
  }

  groupsLostTo(groups: FolderView): CachedDocument[] {
    return [...this.lost.group.values(), ...this.#returned.values()].filter(
      ({ name }) => !groups.find(name.toLowerCase()),
    );
  }

  describe(): string | undefined {
    if (!this.active) return undefined;
    const what = DOCUMENT_FOLDERS.flatMap((folder) => {
      const { size } = this.lost[folder];
      return size > 0 ? counted(size, folder) : [];
    });
    const fix = 'put them back with `puppet-enc restore`, or if that was meant, run `puppet-enc accept-loss`';
    return `${what.join(' and ')} vanished from the store together, so the nodes that need them get no answer; ${fix}`;
  }

  /** Runs a delete that was asked of this service, and so is no accident. */
  async deliberately<T>(folder: DocumentFolder, name: string, deletion: () => Promise<T>): Promise<T> {
    this.#deliberate.add(`${folder}/${name}`);
    try {
      return await deletion();
    } finally {
      this.#deliberate.delete(`${folder}/${name}`);
    }
  }

  /** `remaining` is how many of the folder's documents are left. False if none of these could be part of a loss. */
  noteGone(folder: DocumentFolder, documents: readonly CachedDocument[], remaining: number, lastSeen: number): boolean {
    const at = performance.now();
    for (const { name } of folder === 'group' ? documents : []) this.#returned.delete(name);
    const unexpected = documents.filter(
      ({ name }) => name !== RESTORE_MARKER && !this.#deliberate.has(`${folder}/${name}`),
    );
    const unfolding = this.#unfolding && at < this.#unfolding.until ? this.#unfolding : undefined;
    for (const document of unexpected) {
      const gone = { document, at, lastSeen };
      if (unfolding && document.seenAt < unfolding.began) {
        unfolding.until = at + LOSS_WINDOW_MS;
        this.#lose(folder, gone);
      } else {
        this.#recent[folder].set(document.name, gone);
      }
    }
    if (unexpected.length > 0) this.#judge(folder, 0, remaining);
    return unexpected.length > 0;
  }

  /** Hosts that a list lacks count at once, since it takes a while to confirm that each of 100,000 is gone. */
  noteMissingHosts(missing: number, remaining: number): void {
    if (missing > 0) this.#judge('host', missing, remaining);
  }

  notePresent(folder: DocumentFolder, name: string): void {
    this.#recent[folder].delete(name);
    const lost = this.active && this.lost[folder].get(name);
    if (!lost) return;
    this.lost[folder].delete(name);
    if (folder === 'group') this.#returned.set(name, lost);
    this.#changed(folder);
    if (!this.active) this.#unfolding = undefined;
  }

  /** Takes up a loss that began before a restart. */
  resume(folder: DocumentFolder, documents: readonly CachedDocument[], lastSeen: number): void {
    for (const document of documents) this.#lose(folder, { document, at: 0, lastSeen });
  }

  accept(): void {
    for (const folder of DOCUMENT_FOLDERS) {
      this.lost[folder].clear();
      this.#recent[folder].clear();
      this.#changed(folder);
    }
    this.#lostSpellings.clear();
    this.#unfolding = undefined;
  }

  #judge(folder: DocumentFolder, missing: number, remaining: number): void {
    const now = performance.now();
    for (const recent of Object.values(this.#recent)) {
      for (const [name, { at }] of recent) {
        if (at > now - LOSS_WINDOW_MS) break;
        recent.delete(name);
      }
    }
    const gone = this.#recent[folder].size + missing;
    if (!isSuddenLoss(gone, remaining)) return;
    this.#unfolding = { began: now, until: now + LOSS_WINDOW_MS };
    for (const each of DOCUMENT_FOLDERS) {
      for (const one of this.#recent[each].values()) this.#lose(each, one);
      this.#recent[each].clear();
    }
  }

  #lose(folder: DocumentFolder, { document, lastSeen }: Gone): void {
    const { name } = document;
    this.lost[folder].set(name, document);
    if (folder === 'host' && name !== name.toLowerCase()) this.#lostSpellings.set(name.toLowerCase(), name);
    this.lastSeen = Math.max(this.lastSeen, lastSeen);
    this.#changed(folder);
  }

  #changed(folder: DocumentFolder): void {
    this.generation++;
    if (folder === 'group') this.groupGeneration++;
  }
}
