import type { Logger } from 'pino';
import { Coalescer } from '../base/async/coalescer.js';
import { pause } from '../base/async/pause.js';
import { messageOf } from '../base/failure.js';
import { unreachableHost } from '../documents/groups/naming.js';
import { place, problemOf } from '../documents/groups/problem.js';
import type { CachedEntry, Documents } from '../store/mirror/documents.js';
import type { HostRecord, Recorder } from './records.js';
import type { Recall, Sources } from './sources/sources.js';

const WARM_EVERY_MS = 200;
/** Once looking at every facts file takes this long, lists do it only now and then. Lookups always do. */
const SLOW_WALK_MS = 100;
const FACTS_REST_MS = 30_000;
const MAX_KEYLESS = 100_000;

/** One record for each stored host, and for each node that a group has enrolled. */
export class FleetIndex {
  readonly #documents: Documents;
  readonly #recorder: Recorder;
  readonly #sources: Sources;
  /** By the name as stored. */
  readonly #records = new Map<string, HostRecord>();
  readonly #keyless = new Map<string, HostRecord>();
  readonly #sorted: string[];
  readonly #walks = new Coalescer(() => this.#walk());
  #changed = new Set<string>();
  #factsDueAt = 0;

  constructor(documents: Documents, recorder: Recorder, sources: Sources) {
    this.#documents = documents;
    this.#recorder = recorder;
    this.#sources = sources;
    this.#sorted = Array.from(documents.hosts.values(), ({ name }) => name).sort();
    documents.hosts.onChange((name) => this.#noteChange(name));
  }

  /** The record of a node, if it can be reused with no waiting. */
  reuse(certname: string, host: CachedEntry | undefined): HostRecord | undefined {
    const record = host ? this.#records.get(host.name) : this.#keyless.get(certname);
    return record && record.certificate === undefined && this.#recorder.holds(record, host) ? record : undefined;
  }

  /** The record of a node, from sources as they are now. */
  record(certname: string, host: CachedEntry | undefined): Promise<HostRecord> {
    return this.#sources.withCertificate(certname, (recall) => this.#update(certname, host, recall, true));
  }

  /** A record for every host in the mirror, sorted by stored name. Call `Documents.settle` first to see every write. */
  all(): Promise<readonly HostRecord[]> {
    return this.#walks.run();
  }

  /** The nodes with no host key that this service has found in a group. */
  keyless(): Iterable<string> {
    return this.#keyless.keys();
  }

  /** Hosts that fail by their own document, among those read so far. */
  countInvalid(): number {
    let count = 0;
    for (const { problem } of this.#records.values()) {
      if (problem?.kind === 'invalid' || problem?.kind === 'missing-group') count++;
    }
    return count;
  }

  /** Makes records ahead of the lookups that need them. It waits for the mirror's first load, so as not to slow that. */
  async keepWarm(signal: AbortSignal, log: Logger): Promise<void> {
    const { hosts, groups } = this.#documents;
    for (let generation = -1; !signal.aborted; await pause(WARM_EVERY_MS, signal)) {
      if (!hosts.complete || !groups.complete) continue;
      const names = generation === groups.generation ? this.#changed : [...this.#sorted];
      generation = groups.generation;
      this.#changed = new Set();
      await this.#sources
        .walk(names, (name, recall) => this.#visit(name, recall, false), signal)
        .catch((error: unknown) => signal.aborted || log.error(`the fleet index failed: ${messageOf(error)}`));
    }
  }

  async #walk(): Promise<HostRecord[]> {
    const began = performance.now();
    const checkFacts = began >= this.#factsDueAt;
    const records: HostRecord[] = [];
    let inOrder = true;
    await this.#sources.walk([...this.#sorted], (name, recall) => {
      const record = this.#visit(name, recall, checkFacts);
      if (typeof record === 'object') records.push(record);
      inOrder &&= record !== undefined;
      return record;
    });
    if (checkFacts && performance.now() - began > SLOW_WALK_MS) this.#factsDueAt = performance.now() + FACTS_REST_MS;
    return inOrder
      ? records
      : records.sort((one, other) => ((one.host?.name ?? '') < (other.host?.name ?? '') ? -1 : 1));
  }

  #visit(name: string, recall: Recall, checkFacts: boolean): HostRecord | 'gone' | undefined {
    const { hosts } = this.#documents;
    const host = hosts.get(name);
    if (!host) return 'gone';
    const certname = name.toLowerCase();
    const fault = unreachableHost(name, certname === name || hosts.find(certname) === host);
    if (!fault) return this.#update(certname, host, recall, checkFacts);
    const problem = problemOf(
      'invalid',
      place({ kind: 'host', name, location: this.#documents.locate('host', name) }, [fault]),
    );
    const unreachable = { outcome: 'invalid', problem, summary: { classes: [], groups: [], listed: [] } } as const;
    const blank = { answer: undefined, facts: undefined, certificate: undefined, warnings: 0, ownWarnings: 0 };
    // It is kept with no host, so that it is counted and never reused.
    const record = { ...unreachable, ...blank, certname, host: undefined, generation: -1 };
    this.#records.set(name, record);
    return { ...record, host };
  }

  #update(
    certname: string,
    host: CachedEntry | undefined,
    recall: Recall,
    checkFacts: boolean,
  ): HostRecord | undefined {
    const old = host ? this.#records.get(host.name) : this.#keyless.get(certname);
    const sameCertificate = old?.certificate === undefined || old.certificate === recall()?.version;
    if (old && sameCertificate && this.#recorder.holds(old, host, checkFacts)) return old;
    const record = this.#recorder.make(certname, host, old, recall);
    if (!record) return undefined;
    if (host) {
      // The key may have changed while a lookup waited for the CA.
      if (this.#documents.hosts.get(host.name) === host) this.#records.set(host.name, record);
    } else {
      if (this.#keyless.size >= MAX_KEYLESS) this.#keyless.clear();
      if (record.summary.groups.length > 0) this.#keyless.set(certname, record);
      else this.#keyless.delete(certname);
    }
    return record;
  }

  #noteChange(name: string): void {
    const { hosts } = this.#documents;
    this.#records.delete(name);
    this.#keyless.delete(name);
    if (hosts.complete) this.#changed.add(name);
    const at = firstNotBefore(this.#sorted, name);
    const known = this.#sorted[at] === name;
    if (hosts.get(name) && !known) this.#sorted.splice(at, 0, name);
    else if (!hosts.get(name) && known) this.#sorted.splice(at, 1);
  }
}

function firstNotBefore(sorted: readonly string[], name: string): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((sorted[middle] ?? '') < name) low = middle + 1;
    else high = middle;
  }
  return low;
}
