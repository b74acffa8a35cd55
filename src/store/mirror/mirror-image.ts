import { eachInSlices } from '../../base/async/slices.js';
import { RESTORE_MARKER } from '../../documents/groups/group-set.js';
import { DOCUMENT_FOLDERS, type DocumentFolder } from '../store.js';
import type { CachedDocument } from './document-cache.js';
import type { GroupMirror } from './group-mirror.js';
import type { HostMirror } from './host-mirror.js';
import type { LossGuard } from './loss-guard.js';
import type { Pairs } from './pairs.js';

/** The names of the documents that are lost, and when they were last known to be stored. */
export interface LossRecord extends Readonly<Record<DocumentFolder, readonly string[]>> {
  readonly lastSeen: number;
}

/** A copy of the mirror. Without `loss`, the store held each of the hosts together with these groups. */
export interface Image extends Readonly<Record<DocumentFolder, readonly CachedDocument[]>> {
  /** On the wall clock: the image holds every write made before this time. */
  readonly verifiedAt: number;
  /** With it, the lost documents are in the image too, so that it can be restored. */
  readonly loss?: LossRecord | undefined;
}

/** Copies the mirror out for the snapshot, and back in at start-up. */
export class MirrorImage {
  readonly #hosts: HostMirror;
  readonly #groups: GroupMirror;
  readonly #pairs: Pairs;
  readonly #loss: LossGuard;

  constructor(hosts: HostMirror, groups: GroupMirror, pairs: Pairs, loss: LossGuard) {
    this.#hosts = hosts;
    this.#groups = groups;
    this.#pairs = pairs;
    this.#loss = loss;
  }

  get hostCount(): number {
    return this.#hosts.cache.size;
  }

  /** Changes whenever the documents in an image would. Undefined while there is no image to take. */
  revision(): string | undefined {
    const hosts = this.#hosts;
    const groups = this.#groups;
    // A paused store is half written, and the last image may be what is being restored.
    if (groups.current.get(RESTORE_MARKER)) return undefined;
    const isCounted = hosts.countedAt > Math.max(hosts.shrankAt, groups.shrankAt);
    if (!this.#loss.active && !(isCounted && this.#pairs.lastSwept?.groups === groups.current)) return undefined;
    return [hosts.cache.generation, groups.current.generation, this.#pairs.recorded, this.#loss.generation].join();
  }

  verifiedAt(): number {
    const hostsAt = this.#pairs.swept ? this.#hosts.cache.verifiedAt : (this.#pairs.lastSwept?.at ?? 0);
    return Math.min(hostsAt, this.#groups.current.verifiedAt);
  }

  /** Call it only while there is a revision. Undefined when the groups changed, or a loss began, while it was taken. */
  async take(): Promise<Image | undefined> {
    const groups = this.#groups.current;
    const verifiedAt = this.verifiedAt();
    const { lost, lastSeen, active } = this.#loss;
    if (active) {
      const loss = { lastSeen, host: [...lost.host.keys()], group: [...lost.group.keys()] };
      const host = [...this.#hosts.cache.values(), ...lost.host.values()];
      return { verifiedAt, loss, host, group: [...groups.values(), ...lost.group.values()] };
    }
    // The list is filtered in place, since growing a second one would leave megabytes of garbage at each save.
    const host = [...this.#hosts.cache.values()];
    let kept = 0;
    await eachInSlices(host, (latest) => {
      const paired = latest.groups ? latest : latest.previous;
      if (paired?.groups === groups) host[kept++] = paired;
    });
    host.length = kept;
    const isWhole = this.#groups.current === groups && !this.#loss.active && this.revision() !== undefined;
    return isWhole ? { verifiedAt, host, group: [...groups.values()] } : undefined;
  }

  /** Hosts that were saved during a loss are in no pair until the store has been read. */
  load(image: Image): void {
    const { verifiedAt, loss } = image;
    const [hosts = [], groups = []] = DOCUMENT_FOLDERS.map((folder) => {
      const lost = new Set(loss?.[folder]);
      const isLost = ({ name }: CachedDocument): boolean => lost.has(name);
      this.#loss.resume(folder, image[folder].filter(isLost), loss?.lastSeen ?? 0);
      return image[folder].filter((document) => !isLost(document));
    });
    this.#groups.replace(groups);
    const { current } = this.#groups;
    const { cache } = this.#hosts;
    for (const host of hosts) cache.place(Object.assign(host, { groups: loss ? undefined : current }));
    for (const each of [cache, current]) Object.assign(each, { complete: true, verifiedAt });
  }
}
