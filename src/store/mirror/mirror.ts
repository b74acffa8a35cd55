import type { Logger } from 'pino';
import { Failure } from '../../base/failure.js';
import { type Expected, type Store, StoreError } from '../store.js';
import type { CachedDocument, DocumentCache } from './document-cache.js';
import type { CachedEntry, DocumentFolder, Documents, HostRead, Staleness } from './documents.js';
import { FolderMirror } from './folder-mirror.js';
import { Health } from './health.js';
import { Watcher } from './watcher.js';

/** Groups that the watcher has not currentHost for in this long past its wait are reloaded by the lookup itself. */
const OVERDUE_MS = 2000;

export interface ReadPolicy {
  readonly reads: 'consistent' | 'cached';
  /** In milliseconds. */
  readonly maxStale: number;
}

/** Decides, for each read, whether the store or the mirror answers. */
export class Mirror implements Documents {
  readonly hosts: DocumentCache;
  readonly groups: DocumentCache;
  readonly #store: Store;
  readonly #policy: ReadPolicy;
  readonly #folders: Readonly<Record<DocumentFolder, FolderMirror>>;
  readonly #watchers: Readonly<Record<DocumentFolder, Watcher>>;
  readonly #health: Health;

  constructor(store: Store, policy: ReadPolicy, log: Logger) {
    this.#store = store;
    this.#policy = policy;
    this.#folders = { host: new FolderMirror(store, 'host'), group: new FolderMirror(store, 'group') };
    this.hosts = this.#folders.host.cache;
    this.groups = this.#folders.group.cache;
    this.#watchers = {
      host: new Watcher(store, this.#folders.host, policy.reads === 'cached' ? 'serving' : 'standby', log),
      group: new Watcher(store, this.#folders.group, 'serving', log),
    };
    this.#health = new Health(store, log);
  }

  /** Follows the store until the signal aborts. */
  async run(signal: AbortSignal): Promise<void> {
    const { host, group } = this.#watchers;
    await Promise.all([host.follow(signal), group.follow(signal), this.#health.watch(signal)]);
  }

  locate(folder: DocumentFolder, name: string): string {
    return this.#store.locate(folder, name);
  }

  cached(certname: string): CachedEntry | undefined {
    const held = this.#currentHost(certname);
    return held && !this.#groupsLag(held) ? held : undefined;
  }

  async lookUp(certname: string): Promise<HostRead> {
    const cached = this.cached(certname);
    if (cached) return { host: cached };
    const held = this.hosts.find(certname);
    const { fault, bypassed } = this.#health;
    const usable = held !== undefined && this.groups.complete && this.#ageMs(held) <= this.#policy.maxStale;
    if (usable && fault && bypassed) return this.#fallBack(certname, fault);
    try {
      const reading = this.#readHost(certname);
      return { host: await (usable ? this.#health.withTimeout(reading) : reading) };
    } catch (error) {
      if (error instanceof StoreError) return this.#fallBack(certname, error);
      throw error;
    }
  }

  async read(folder: DocumentFolder, name: string): Promise<CachedDocument | undefined> {
    const mirror = this.#folders[folder];
    const exact = await mirror.read(name);
    if (exact) return exact;
    const spellings = new Set([...mirror.cache.spellings(name), ...(await this.#store.spellings(folder, name))]);
    const found = (await Promise.all([...spellings].map((stored) => mirror.read(stored)))).filter((held) => !!held);
    if (found.length < 2) return found[0];
    const keys = found.map((held) => this.locate(folder, held.name)).join(' and ');
    throw new Failure('invalid', `${keys} differ only in letter case; keep one, as ${this.locate(folder, name)}`);
  }

  async put(folder: DocumentFolder, name: string, bytes: Buffer, expected?: Expected): Promise<CachedEntry | false> {
    if (!(await this.#store.put(folder, name, bytes, expected))) return false;
    const held = await this.#folders[folder].read(name);
    // If another writer came straight after, its version must not pass for ours: it would license a lost update.
    return held?.bytes.equals(bytes) ? held : { name, bytes, version: 'superseded' };
  }

  async delete(folder: DocumentFolder, name: string, expected?: string): Promise<boolean> {
    if (!(await this.#store.delete(folder, name, expected))) return false;
    await this.#folders[folder].read(name);
    return true;
  }

  sync(folder: DocumentFolder): Promise<void> {
    return folder === 'host' ? this.#watchers.host.catchUp() : this.#folders.group.reload();
  }

  async settle(): Promise<Staleness | undefined> {
    const { fault, bypassed } = this.#health;
    try {
      if (fault && bypassed) throw fault;
      await this.sync('host');
      await this.sync('group');
      return undefined;
    } catch (error) {
      if (!(error instanceof StoreError)) throw error;
      const ageMs = this.#ageMs();
      if (!this.hosts.complete || !this.groups.complete || ageMs > this.#policy.maxStale) throw error;
      return { seconds: Math.floor(ageMs / 1000), cause: error };
    }
  }

  staleness(): Staleness | undefined {
    const cause = this.#health.fault ?? this.#folders.group.fault ?? this.#folders.host.fault;
    if (!cause) return undefined;
    return { seconds: this.hosts.complete && this.groups.complete ? Math.floor(this.#ageMs() / 1000) : 0, cause };
  }

  /** Why the service should get no traffic, or nothing when it is ready. */
  unreadiness(): string | undefined {
    const stale = this.staleness();
    if (!this.hosts.complete || !this.groups.complete) return stale?.cause.message ?? 'the mirror is loading';
    if (!this.#health.fault || this.#ageMs() <= this.#policy.maxStale) return undefined;
    return `the mirror is older than --max-stale allows, and ${this.#health.fault.message}`;
  }

  /** The held host, if it may be served with no read of its own. */
  #currentHost(certname: string): CachedDocument | undefined {
    const held = this.#policy.reads === 'cached' && !this.#health.fault ? this.hosts.find(certname) : undefined;
    return held && this.#folders.host.isCurrent(held.name) ? held : undefined;
  }

  async #readHost(certname: string): Promise<CachedDocument | undefined> {
    const host = this.#currentHost(certname) ?? (await this.read('host', certname));
    if (this.#groupsLag(host)) await this.#folders.group.reload();
    return host;
  }

  /** A group written before this host is on the cache only if a reload of groups began after the host arrived. */
  #groupsLag(host: CachedDocument | undefined): boolean {
    const groups = this.#folders.group;
    if (groups.fault || (host?.seenAt ?? 0) >= groups.reloadedFrom) return true;
    return Date.now() - this.groups.verifiedAt > this.#watchers.group.waitMs + OVERDUE_MS;
  }

  #fallBack(certname: string, cause: StoreError): HostRead {
    const host = this.hosts.find(certname);
    if (!host || !this.groups.complete) {
      throw new StoreError(cause.fault, `cannot classify ${certname}, which is not cached: ${cause.message}`);
    }
    const ageMs = this.#ageMs(host);
    const seconds = Math.floor(ageMs / 1000);
    if (ageMs <= this.#policy.maxStale) return { host, stale: { seconds, cause } };
    const age = `the copy of ${certname} is ${seconds} s old, more than --max-stale allows`;
    throw new StoreError(cause.fault, `${age}: ${cause.message}`);
  }

  /** Never zero, so that `--max-stale 0` allows no stale answer. */
  #ageMs(host?: CachedDocument): number {
    const hostAt = Math.max(this.hosts.verifiedAt, host?.confirmedAt ?? 0);
    return Math.max(1, Date.now() - Math.min(hostAt, this.groups.verifiedAt));
  }
}
