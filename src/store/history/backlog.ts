import type { ChangeListener, SeenChange } from '../mirror/change-feed.js';
import type { Mirror } from '../mirror/mirror.js';
import type { Store } from '../store.js';
import type { Census, Difference } from './census.js';
import type { GapCause } from './format.js';

/** A mirror that has not been confirmed for this long is not following the store, as in a suspended machine. */
const STALLED_MS = 120_000;
/** While the file cannot be written, so much waits in memory. */
const MAX_WAITING = 20_000;
const MAX_WAITING_BYTES = 8 * 1024 * 1024;

export interface WaitingChange extends Difference {
  readonly caller?: string | undefined;
  /** It is worth a record even with the same bytes as the last. */
  readonly rewritten?: boolean;
}

/** With no `from`, a gap begins where the history was last known to be complete. */
export interface WaitingGap {
  readonly gap: GapCause;
  readonly from?: number | undefined;
}

export type Waiting = (WaitingChange | WaitingGap | { readonly census: Census }) & { readonly time: number };

/** What the mirror has seen, and when it saw nothing, in order, until that is in the history file. */
export class Backlog implements ChangeListener {
  items: Waiting[] = [];
  /** Whether the mirror has read the store since the service started. */
  loaded = false;
  /** The gap that has begun and not yet ended. */
  openGap: WaitingGap | undefined = { gap: 'stopped' };
  readonly #mirror: Mirror;
  readonly #store: Store;
  readonly #wake: () => void;
  /** Hosts that left the mirror because they cannot be read. It says nothing more if they are then deleted. */
  readonly #unreadable = new Set<string>();
  /** When a change last came through during the present outage. */
  #interruptedAt: number | undefined;

  constructor(mirror: Mirror, store: Store, wake: () => void) {
    this.#mirror = mirror;
    this.#store = store;
    this.#wake = wake;
  }

  /** The mirror has seen every write that still stood at this time. */
  get followedAt(): number {
    return Math.min(this.#mirror.hosts.verifiedAt, this.#mirror.groups.verifiedAt);
  }

  onChange({ folder, name, before, after, caller }: SeenChange): void {
    if (folder === 'host' && !after && this.#mirror.unreadableHosts.has(name)) {
      this.#unreadable.add(name);
      return;
    }
    // Consul gives a key a new index only when its value changes, so the same value means that another came between.
    const rewritten =
      this.#store.kind === 'consul' && caller === undefined && !!before && !!after && before.bytes.equals(after.bytes);
    // The changes that ended a gap are listed after it, since they may have been made at any time in it.
    if (this.openGap && this.#interruptedAt === undefined) this.#closeGap(true);
    this.#add({ folder, name, after, caller, rewritten });
  }

  onLoaded(): void {
    this.loaded = true;
    this.#closeGap(false);
    this.takeCensus();
  }

  /** Notices what the mirror does not report, such as the beginning of an outage. Call it several times a second. */
  check(): void {
    if (!this.loaded) return;
    const settled = [...this.#unreadable].filter((name) => !this.#mirror.unreadableHosts.has(name));
    for (const name of settled) this.#unreadable.delete(name);
    if (settled.some((name) => !this.#mirror.hosts.get(name))) this.takeCensus();
    const { followedAt } = this;
    if (this.#mirror.staleness() || Date.now() - followedAt > STALLED_MS) {
      this.openGap ??= { gap: 'outage', from: this.#interruptedAt ?? followedAt };
    } else {
      this.#closeGap(false);
    }
  }

  /** Has every document compared with the history, once what already waits has been written. */
  takeCensus(cause?: GapCause): void {
    if (!this.loaded) return;
    const { hosts, groups } = this.#mirror;
    if (cause) this.#add({ gap: cause });
    this.#add({ census: { host: [...hosts.values()], group: [...groups.values()] } });
  }

  /** Keeps memory bounded while nothing can be written, by giving up the versions between then and now. */
  shed(): void {
    const sizeOf = (item: Waiting): number => ('after' in item ? (item.after?.bytes.length ?? 0) : 0);
    const { items } = this;
    if (items.length <= MAX_WAITING && items.reduce((sum, item) => sum + sizeOf(item), 0) <= MAX_WAITING_BYTES) return;
    this.items = [];
    this.takeCensus('unwritten');
  }

  #closeGap(byChange: boolean): void {
    if (this.openGap) this.#add(this.openGap);
    this.openGap = undefined;
    this.#interruptedAt = byChange ? Date.now() : undefined;
  }

  #add(item: WaitingChange | WaitingGap | { readonly census: Census }): void {
    this.items.push({ ...item, time: Date.now() });
    this.#wake();
  }
}
