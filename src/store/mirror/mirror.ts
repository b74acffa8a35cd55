import type { Logger } from 'pino';
import { Failure } from '../../base/failure.js';
import {
  type Expected,
  isDocumentFolder,
  type Store,
  StoreError,
  type Transacted,
  type UnreadableDocument,
  type Write,
} from '../store.js';
import { ChangeFeed } from './change-feed.js';
import type { DocumentCache } from './document-cache.js';
import type { CachedEntry, DocumentFolder, Documents, HostRead, Pair, Staleness } from './documents.js';
import { GroupMirror } from './group-mirror.js';
import { Health } from './health.js';
import { HostMirror } from './host-mirror.js';
import { watchLoss } from './loss-acceptance.js';
import { LossGuard } from './loss-guard.js';
import { MirrorImage } from './mirror-image.js';
import { type CachedPair, onlySpelling, Pairs } from './pairs.js';
import { Watcher } from './watcher.js';

/** Groups that the watcher has not confirmed in this long past its wait are read by the lookup itself. */
const OVERDUE_MS = 2000;

export interface ReadPolicy {
  readonly reads: 'consistent' | 'cached';
  /** In milliseconds. */
  readonly maxStale: number;
}

/** Decides, for each read, whether the store or the mirror answers. */
export class Mirror implements Documents {
  readonly hosts: DocumentCache;
  readonly loss = new LossGuard();
  readonly unreadableHosts: ReadonlyMap<string, UnreadableDocument>;
  readonly image: MirrorImage;
  readonly changes = new ChangeFeed();
  readonly #store: Store;
  readonly #policy: ReadPolicy;
  readonly #log: Logger;
  readonly #health: Health;
  readonly #hosts: HostMirror;
  readonly #groups: GroupMirror;
  readonly #pairs: Pairs;
  readonly #watchers: Readonly<Record<DocumentFolder, Watcher>>;
  /** Whether the hosts have been loaded and paired once, from the store or a snapshot. */
  #loaded = false;

  constructor(store: Store, policy: ReadPolicy, log: Logger) {
    this.#store = store;
    this.#policy = policy;
    this.#log = log;
    this.#health = new Health(store, log);
    const { timed } = this.#health;
    this.#hosts = new HostMirror(store, timed, this.loss);
    this.#groups = new GroupMirror(store, timed, this.loss);
    this.#pairs = new Pairs(store, timed, this.#hosts, this.#groups);
    this.hosts = this.#hosts.cache;
    this.unreadableHosts = this.#hosts.unreadable;
    this.image = new MirrorImage(this.#hosts, this.#groups, this.#pairs, this.loss);
    this.#watchers = { host: this.#hostWatcher(), group: this.#groupWatcher() };
    this.#groups.onChange = (before) => {
      this.#watchers.host.wake();
      if (before.complete) this.changes.reportGroups(before, this.groups);
    };
    this.hosts.onChange((name, before) => {
      if (this.hosts.complete) this.changes.report('host', name, before, this.hosts.get(name));
    });
  }

  get groups(): DocumentCache {
    return this.#groups.current;
  }

  /** Follows the store until the signal aborts. */
  async run(signal: AbortSignal): Promise<void> {
    const { host, group } = this.#watchers;
    this.#loaded = this.hosts.complete;
    await Promise.all([
      host.watch(signal),
      group.watch(signal),
      this.#health.watch(signal),
      watchLoss(this.#store, this.loss, this.#log, signal),
    ]);
  }

  locate(folder: DocumentFolder, name: string): string {
    return this.#store.locate(folder, name);
  }

  cached(certname: string): Pair | undefined {
    if (this.#policy.reads !== 'cached' || this.#health.fault || this.#hosts.fault) return undefined;
    const latest = this.hosts.find(certname);
    // The mirror has not followed a change until the sweep that found it has ended.
    const host = latest?.previous && this.#hosts.justReplaced.has(latest.name) ? latest.previous : latest;
    const groups = this.#groups.last?.groups;
    // A snapshot's pairs are real but old, until the first sweep has ended.
    if (!groups || host?.groups !== groups || !this.#pairs.lastSwept || !this.#hosts.isConfirmed(host.name)) {
      return undefined;
    }
    return Date.now() - groups.verifiedAt > this.#watchers.group.waitMs + OVERDUE_MS ? undefined : { host, groups };
  }

  pairOf(name: string): Pair | undefined {
    return this.#pairs.last(this.hosts.get(name));
  }

  async lookUp(certname: string): Promise<HostRead> {
    const read = this.cached(certname) ?? (await this.#readOrFallBack(certname));
    if (read.host || !this.loss.hasLostHost(certname)) return read;
    throw new Failure('unavailable', `cannot classify ${certname}: ${this.loss.describe()}`);
  }

  async read(folder: DocumentFolder, name: string): Promise<CachedEntry | undefined> {
    if (folder === 'host') return this.#pairs.readHost(name);
    const { groups } = await this.#groups.refresh();
    const spelled = groups.spellings(name).flatMap((stored) => groups.get(stored) ?? []);
    return groups.get(name) ?? onlySpelling(this.#store, folder, name, spelled);
  }

  put(
    folder: DocumentFolder,
    name: string,
    bytes: Buffer,
    expected?: Expected,
    caller?: string,
  ): Promise<CachedEntry | false> {
    return this.changes.attribute(caller, [{ folder, name, bytes }], async () => {
      if (!(await this.#store.put(folder, name, bytes, expected))) return false;
      if (folder === 'group') this.#groups.invalidate();
      // The history must see each version. Without one, the groups are read when they are next needed.
      if (folder === 'group' && this.changes.hasListener) await this.#groups.refresh().catch(() => undefined);
      const stored = await (folder === 'host' ? this.#hosts.read(name) : this.#store.get(folder, name));
      // If another writer came straight after, its version must not pass for ours: it would license a lost update.
      return stored?.bytes.equals(bytes) ? stored : { name, bytes, version: 'superseded' };
    });
  }

  delete(folder: DocumentFolder, name: string, expected?: string, caller?: string): Promise<boolean> {
    const remove = async (): Promise<boolean> => {
      if (!(await this.#store.delete(folder, name, expected))) return false;
      await (folder === 'host' ? this.#hosts.read(name) : this.#groups.refresh());
      return true;
    };
    return this.changes.attribute(caller, [{ folder, name }], () => this.loss.deliberately(folder, name, remove));
  }

  transact(writes: readonly Write[], caller?: string): Promise<Transacted> {
    let run = async (): Promise<Transacted> => {
      const transacted = await this.#store.transact(writes);
      const made = writes.slice(0, transacted.versions.length);
      if (made.some(({ folder }) => folder === 'group')) await this.#groups.refresh();
      await Promise.all(made.map(({ folder, name }) => folder === 'host' && this.#hosts.read(name)));
      return transacted;
    };
    for (const { folder, name, bytes } of writes) {
      const inner = run;
      if (!bytes && isDocumentFolder(folder)) run = () => this.loss.deliberately(folder, name, inner);
    }
    return this.changes.attribute(caller, writes, run);
  }

  async sync(folder: DocumentFolder): Promise<void> {
    await (folder === 'host' ? this.#hosts.catchUp() : this.#groups.refresh());
    if (folder === 'host' && this.#hosts.fault) throw this.#hosts.fault;
  }

  async settle(): Promise<Staleness | undefined> {
    const { fault, bypassed } = this.#health;
    try {
      if (fault && bypassed) throw fault;
      await this.#sweep(true);
      return undefined;
    } catch (error) {
      if (!isOutage(error) || !this.#loaded || this.#ageMs() > this.#policy.maxStale) throw error;
      return { seconds: Math.floor(this.#ageMs() / 1000), cause: error };
    }
  }

  staleness(): Staleness | undefined {
    const cause = this.#health.fault ?? this.#groups.fault ?? this.#hosts.fault;
    return cause && { seconds: this.#loaded ? Math.floor(this.#ageMs() / 1000) : 0, cause };
  }

  /** Why the service should get no traffic, or nothing when it is ready. */
  unreadiness(): string | undefined {
    if (!this.#loaded) return this.staleness()?.cause.message ?? 'the mirror is loading';
    if (this.#groups.fault?.fault === 'unreadable') return this.#groups.fault.message;
    if (!this.#health.fault || this.#ageMs() <= this.#policy.maxStale) return undefined;
    return `the mirror is older than --max-stale allows, and ${this.#health.fault.message}`;
  }

  async #readOrFallBack(certname: string): Promise<HostRead> {
    const { fault, bypassed } = this.#health;
    const early = fault && bypassed && this.#fallBack(certname, fault);
    if (early) return early;
    const reading = this.#pairs.read(certname);
    try {
      return await this.#health.unlessSlow(reading);
    } catch (error) {
      if (!isOutage(error)) throw error;
      // With nothing to fall back on, a slow store is worth waiting for.
      return this.#fallBack(certname, error) ?? reading.catch((last: unknown) => this.#refuse(certname, last));
    }
  }

  #fallBack(certname: string, cause: StoreError): HostRead | undefined {
    const pair = this.#pairs.last(this.hosts.find(certname));
    if (!pair || this.#ageMs(pair) > this.#policy.maxStale) return undefined;
    return { stale: { seconds: Math.floor(this.#ageMs(pair) / 1000), cause }, ...pair };
  }

  #refuse(certname: string, error: unknown): never {
    if (!isOutage(error)) throw error;
    const pair = this.#pairs.last(this.hosts.find(certname));
    const reason = pair
      ? `the copy of ${certname} is ${Math.floor(this.#ageMs(pair) / 1000)} s old, more than --max-stale allows`
      : `cannot classify ${certname}, which is not cached`;
    throw new StoreError(error.fault, `${reason}: ${error.message}`);
  }

  /** Never zero, so that `--max-stale 0` allows no stale answer. */
  #ageMs(pair?: CachedPair): number {
    const hostAt = pair ? this.#hosts.lastSeen(pair.host) : this.hosts.verifiedAt;
    return Math.max(1, Date.now() - Math.min(hostAt, (pair?.groups ?? this.groups).verifiedAt));
  }

  /** Hosts that arrive while the groups are changing are paired by the next sweep, which `thoroughly` does not put off. */
  async #sweep(thoroughly: boolean): Promise<void> {
    await this.#pairs.sweep();
    if (thoroughly && !this.#pairs.swept) await this.#pairs.sweep();
    this.#loaded = true;
    this.changes.reportLoaded();
    if (this.#hosts.fault) throw this.#hosts.fault;
  }

  #hostWatcher(): Watcher {
    const hosts = this.#hosts;
    const watched = {
      folder: 'host',
      use: this.#policy.reads === 'cached' ? 'serving' : 'standby',
      cache: () => hosts.cache,
      signal: () => (this.#pairs.swept === this.groups && !hosts.fault ? hosts.signal : undefined),
      reload: () => this.#sweep(!this.#loaded),
      invalidate: (fault?: StoreError) => {
        hosts.invalidate();
        hosts.fault ??= fault;
      },
    } as const;
    return new Watcher(this.#store, watched, this.#log);
  }

  #groupWatcher(): Watcher {
    const groups = this.#groups;
    const watched = {
      folder: 'group',
      use: 'serving',
      cache: () => groups.current,
      signal: () => groups.last?.signal,
      reload: () => groups.refresh(),
      invalidate: (fault?: StoreError) => {
        groups.invalidate();
        groups.fault ??= fault;
      },
    } as const;
    return new Watcher(this.#store, watched, this.#log);
  }
}

/** Whether an older copy may stand in. It may not for a document that is itself at fault. */
function isOutage(error: unknown): error is StoreError {
  return error instanceof StoreError && error.fault !== 'unreadable';
}
