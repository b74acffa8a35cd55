import { Coalescer } from '../../base/async/coalescer.js';
import { eachInSlices } from '../../base/async/slices.js';
import { Failure } from '../../base/failure.js';
import { type DocumentFolder, type Store, StoreError } from '../store.js';
import type { CachedDocument, DocumentCache } from './document-cache.js';
import type { GroupMirror, GroupsRead } from './group-mirror.js';
import type { Timed } from './health.js';
import type { HostMirror } from './host-mirror.js';

const MAX_ATTEMPTS = 8;

export interface CachedPair<Host = CachedDocument> {
  readonly host: Host;
  readonly groups: DocumentCache;
}

/**
 * Finds out which version of a host the store held together with which groups. No request reads both, and no clock is
 * trusted. A pair is real when one half was read while the other stood still, and that is all that is ever recorded:
 * either the groups gave the same signal before and after the host was read, or the host had the same version before
 * and after the groups were read.
 */
export class Pairs {
  /** The latest groups that every host has a pair with. Those pairs hold every write made before `at`. */
  lastSwept: { readonly groups: DocumentCache; readonly at: number } | undefined;
  /** The same groups, while each of those pairs has its host's latest version. */
  swept: DocumentCache | undefined;
  /** Grows with each pair that is recorded. */
  recorded = 0;
  readonly #store: Store;
  readonly #timed: Timed;
  readonly #hosts: HostMirror;
  readonly #groups: GroupMirror;
  readonly #sweeps = new Coalescer(() => this.#sweep());
  #lastBeganAt = 0;

  constructor(store: Store, timed: Timed, hosts: HostMirror, groups: GroupMirror) {
    this.#store = store;
    this.#timed = timed;
    this.#hosts = hosts;
    this.#groups = groups;
    hosts.cache.onChange(() => {
      this.swept = undefined;
    });
  }

  /** The latest pair that is known for a cached host. */
  last(latest: CachedDocument | undefined): CachedPair | undefined {
    const host = latest?.groups ? latest : latest?.previous;
    return host?.groups && { host, groups: host.groups };
  }

  /** A pair that the store held at some instant during the call. */
  async read(certname: string): Promise<CachedPair<CachedDocument | undefined>> {
    const pair = await this.#read(certname);
    const { host, groups } = pair;
    const hosts = this.#hosts;
    // What has just gone may be the first sign of a sudden loss, and only a count of the hosts can tell.
    if (this.#groups.shrankAt > hosts.countedAt || (!host && hosts.shrankAt > hosts.countedAt)) await hosts.count();
    if (host) this.#record(host, groups);
    return pair;
  }

  /** Reads a host by its lower-case name, and also finds a key with capitals. */
  async readHost(certname: string): Promise<CachedDocument | undefined> {
    const hosts = this.#hosts;
    const exact = await hosts.read(certname);
    if (exact) return exact;
    const known = hosts.cache.spellings(certname);
    const spellings = new Set([...known, ...(await this.#timed(this.#store.spellings('host', certname)))]);
    const found = (await Promise.all([...spellings].map((name) => hosts.read(name)))).filter((host) => !!host);
    // A key that has lost its capitals meanwhile was there all along.
    if (found.length === 0 && spellings.size > 0) return hosts.read(certname);
    return onlySpelling(this.#store, 'host', certname, found);
  }

  /** Brings in every write made before the call, and pairs the hosts with the groups. */
  sweep(): Promise<void> {
    return this.#sweeps.run();
  }

  async #read(certname: string): Promise<CachedPair<CachedDocument | undefined>> {
    const known = this.#hosts.cache.find(certname);
    let before = this.#groups.last;
    let host: CachedDocument | undefined;
    if (known) {
      // Nearly always nothing has changed, and one round trip shows that of both halves.
      const [read, now] = await Promise.all([this.readHost(certname), this.#groups.refresh()]);
      if (read === known && stoodStill(before, now)) return { host: read, groups: now.groups };
      host = read;
      if (read === known) {
        // Only the groups' signal has moved. They have just been read, so it is enough that the host is still the same.
        host = await this.readHost(certname);
        if (host === known) return { host, groups: now.groups };
        before = now;
      }
    } else {
      host = await this.readHost(certname);
    }
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const after = await this.#groups.refresh();
      const { groups } = after;
      if (stoodStill(before, after)) return { host, groups };
      const again = await this.readHost(certname);
      // An absence has no version, so it does not prove that the host stood still. It must do when there are no groups,
      // because Consul then moves their signal with every write to any key.
      if (again === host && (host || groups.size === 0)) return { host, groups };
      [host, before] = [again, after];
    }
    const cause = `the groups changed during each of ${MAX_ATTEMPTS} attempts to read them with ${certname}`;
    throw new StoreError('changing', `${cause}; try again once they are written less often`);
  }

  async #sweep(): Promise<void> {
    const hosts = this.#hosts;
    const began = performance.now();
    const beganAt = Date.now();
    const before = await this.#groups.refresh();
    const { groups } = before;
    await hosts.catchUp();
    const caughtUp = { at: performance.now(), generation: hosts.cache.generation };
    const seenBefore = stoodStill(before, await this.#groups.refresh()) ? caughtUp.at : began;
    const unpaired: CachedDocument[] = [];
    await eachInSlices(hosts.cache.values(), (host) => {
      if (host.groups === groups || !hosts.isConfirmed(host.name)) return;
      if (host.seenAt < seenBefore) this.#record(host, groups);
      else unpaired.push(host);
    });
    hosts.justReplaced.clear();
    this.swept = unpaired.length === 0 && hosts.cache.generation === caughtUp.generation ? groups : undefined;
    // A host that came too late for this sweep is still covered by its last version, or is new since the one before.
    const isCovered = ({ previous }: CachedDocument): boolean =>
      (previous?.groups ?? this.lastSwept?.groups) === groups;
    if (unpaired.every(isCovered)) this.lastSwept = { groups, at: unpaired.length === 0 ? beganAt : this.#lastBeganAt };
    this.#lastBeganAt = beganAt;
  }

  #record(host: CachedDocument, groups: DocumentCache): void {
    if (host.groups && host.groups.generation >= groups.generation) return;
    host.groups = groups;
    host.previous = undefined;
    this.recorded++;
  }
}

/** The signal alone would not do: groups that were read again after a failure can be newer than their signal. */
function stoodStill(before: GroupsRead | undefined, after: GroupsRead): boolean {
  return before?.signal === after.signal && before.groups === after.groups;
}

/** The one document among several spellings of a name. Either of two could be the one that is meant. */
export function onlySpelling<Found extends { readonly name: string }>(
  store: Store,
  folder: DocumentFolder,
  name: string,
  found: readonly Found[],
): Found | undefined {
  if (found.length < 2) return found[0];
  const keys = found.map((one) => store.locate(folder, one.name)).join(' and ');
  throw new Failure('invalid', `${keys} differ only in letter case; keep one, as ${store.locate(folder, name)}`);
}
