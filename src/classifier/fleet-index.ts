import { LRUCache } from 'lru-cache';
import { Coalescer } from '../base/async/coalescer.js';
import { GENTLE } from '../base/async/slices.js';
import type { Pieces } from '../documents/answer-pieces.js';
import { unreachableHost } from '../documents/groups/naming.js';
import { place, problemOf } from '../documents/groups/problem.js';
import type { CachedEntry, Documents } from '../store/mirror/documents.js';
import type { DocumentsView } from './documents-view.js';
import type { HostRecord, Recorder, Subject } from './records.js';
import type { Recall, Sources } from './sources/sources.js';

/** Once looking at every facts file takes this long, lists do it only now and then. Lookups always do. */
const SLOW_WALK_MS = 100;
const FACTS_REST_MS = 30_000;
/** Anyone who may look names up can invent them, so what is kept of nodes with no host key is bounded. */
const MAX_KEYLESS_BYTES = 32 * 1024 * 1024;
const RECORD_BYTES = 600;

/** A record, and its YAML when the node is classified. */
export interface Answered {
  readonly record: HostRecord;
  readonly answer: string | Pieces | undefined;
}

/** One record for each stored host, and for each node that a group has enrolled. */
export class FleetIndex {
  /** Grows with each lookup, so that other work can give way to them. */
  lookups = 0;
  readonly #documents: Documents;
  readonly #view: DocumentsView;
  readonly #recorder: Recorder;
  readonly #sources: Sources;
  /** By the name as stored. */
  readonly #records = new Map<string, HostRecord>();
  readonly #keyless = new LRUCache<string, HostRecord>({
    maxSize: MAX_KEYLESS_BYTES,
    sizeCalculation: sizeOf,
    dispose: (record) => this.#recorder.answers.delete(record),
  });
  /** The stored names in order. They are sorted for the first list, and kept so from then on. */
  #sorted: string[] | undefined;
  readonly #walks = new Coalescer(() => this.#walk());
  #factsDueAt = 0;
  /** Counts the records that have been replaced or dropped. */
  #changes = 0;
  #lastWalk: { readonly state: readonly unknown[]; readonly records: readonly HostRecord[] } | undefined;

  constructor(documents: Documents, view: DocumentsView, recorder: Recorder, sources: Sources) {
    this.#documents = documents;
    this.#view = view;
    this.#recorder = recorder;
    this.#sources = sources;
    documents.hosts.onChange((name) => this.#noteChange(name));
  }

  /** A node's record and answer, if they can be reused with no waiting. */
  reuse(subject: Subject): Answered | undefined {
    this.lookups++;
    const record = this.#recordOf(subject);
    if (!record || record.certificate !== undefined || !this.#recorder.holds(record, subject)) return undefined;
    if (record.facts !== undefined && record.facts !== this.#sources.facts.versionOf(record.certname)) return undefined;
    return this.#answered(record);
  }

  /** A node's record and answer, from what is at hand and, if that has no certificate, from the CA. */
  answer(subject: Subject, atHand: Recall): Promise<Answered> {
    return this.#sources.withCertificate(subject.certname, atHand, (recall) => {
      const old = this.#recordOf(subject);
      const record = this.#make(subject, old && this.#answered(old)?.record, recall, true);
      return record && this.#answered(record);
    });
  }

  /** A record for every host in the mirror, sorted by stored name. Call `Documents.settle` first to see every write. */
  all(): Promise<readonly HostRecord[]> {
    return this.#walks.run();
  }

  /** The record that was last made of one version of a host. It may be of earlier groups or facts. */
  lastRecordOf(host: CachedEntry): HostRecord | undefined {
    const record = this.#records.get(host.name);
    return record?.host === host ? record : undefined;
  }

  /** A record for each of some nodes that has no host key, and that a group enrolls or may enroll. */
  async keyless(certnames: Iterable<string>): Promise<HostRecord[]> {
    const records: HostRecord[] = [];
    await this.#sources.walk(certnames, (certname, recall) => {
      if (this.#documents.hosts.find(certname)) return true;
      const record = this.#update({ certname, host: undefined, set: this.#view.groups() }, recall, true);
      if (record && record.outcome !== 'unknown') records.push(record);
      return record;
    });
    return records;
  }

  /** Hosts that fail by their own document, among those read so far. */
  countInvalid(): number {
    let count = 0;
    for (const { problem } of this.#records.values()) {
      if (problem?.kind === 'invalid' || problem?.kind === 'missing-group') count++;
    }
    return count;
  }

  /** Brings a stored host's record up to date with the documents. False when that would take waiting for the CA. */
  prepare(name: string, recall: Recall): boolean {
    return this.#visit(name, recall, false) !== undefined;
  }

  async #walk(): Promise<readonly HostRecord[]> {
    const began = performance.now();
    const checkFacts = began >= this.#factsDueAt;
    const state = [this.#changes, this.#view.groups().id];
    const last = this.#lastWalk;
    if (!checkFacts && last?.state.every((part, at) => part === state[at])) return last.records;
    const records: HostRecord[] = [];
    let inOrder = true;
    const visit = (name: string, recall: Recall): unknown => {
      const record = this.#visit(name, recall, checkFacts);
      if (typeof record === 'object') records.push(record);
      inOrder &&= record !== undefined;
      return record;
    };
    await this.#sources.walk([...this.#names()], visit, { pace: GENTLE });
    if (checkFacts && performance.now() - began > SLOW_WALK_MS) this.#factsDueAt = performance.now() + FACTS_REST_MS;
    if (!inOrder) records.sort((one, other) => ((one.host?.name ?? '') < (other.host?.name ?? '') ? -1 : 1));
    // What is remembered of a certificate changes with no notice, so a walk that met one is not reused.
    const isReusable = records.every(({ certificate }) => certificate === undefined);
    this.#lastWalk = isReusable ? { state, records } : undefined;
    return records;
  }

  #visit(name: string, recall: Recall, checkFacts: boolean): HostRecord | 'gone' | undefined {
    const { hosts } = this.#documents;
    const host = hosts.get(name);
    if (!host) return 'gone';
    const certname = name.toLowerCase();
    const fault = unreachableHost(name, certname === name || hosts.find(certname) === host);
    if (!fault) return this.#update({ certname, host, set: this.#view.groups() }, recall, checkFacts);
    const problem = problemOf(
      'invalid',
      place({ kind: 'host', name, location: this.#documents.locate('host', name) }, [fault]),
    );
    const unreachable = { outcome: 'invalid', problem, summary: { classes: [], groups: [], listed: [] } } as const;
    const blank = {
      outline: undefined,
      facts: undefined,
      certificate: undefined,
      warnings: 0,
      ownWarnings: 0,
    };
    // It is kept with no host, so that it is counted and never reused.
    const record = { ...unreachable, ...blank, certname, host: undefined, setId: undefined };
    this.#forget(name);
    this.#records.set(name, record);
    return { ...record, host };
  }

  #names(): readonly string[] {
    this.#sorted ??= this.#documents.hosts.names().sort();
    return this.#sorted;
  }

  #recordOf({ certname, host }: Subject): HostRecord | undefined {
    return host ? this.#records.get(host.name) : this.#keyless.get(certname);
  }

  /** Undefined when the record's answer has been pushed out of the cache. */
  #answered(record: HostRecord): Answered | undefined {
    const answer = this.#recorder.answers.get(record);
    return answer === undefined && record.outcome === 'classified' ? undefined : { record, answer };
  }

  #update(subject: Subject, recall: Recall, checkFacts: boolean): HostRecord | undefined {
    const old = this.#recordOf(subject);
    const sameCertificate = old?.certificate === undefined || old.certificate === recall.certificate()?.version;
    const sameFacts =
      old?.facts === undefined || !checkFacts || old.facts === this.#sources.knownFactsVersion(subject.certname);
    if (old && sameCertificate && sameFacts && this.#recorder.holds(old, subject)) return old;
    return this.#make(subject, old, recall, this.#recorder.answers.hasRoom);
  }

  #make(subject: Subject, old: HostRecord | undefined, recall: Recall, withAnswer: boolean): HostRecord | undefined {
    const { certname, host } = subject;
    const record = this.#recorder.make(subject, old, recall, withAnswer);
    if (!record || record === old) return record;
    if (!host) {
      if (record.summary.groups.length > 0) this.#keyless.set(certname, record);
      else this.#keyless.delete(certname);
    } else if (this.#documents.hosts.get(host.name) === host) {
      // A lookup may have been given a version that is no longer the latest, and the record of that is not kept.
      this.#forget(host.name);
      this.#records.set(host.name, record);
    }
    return record;
  }

  #forget(name: string): void {
    const record = this.#records.get(name);
    if (record) this.#recorder.answers.delete(record);
    this.#records.delete(name);
    this.#changes++;
  }

  #noteChange(name: string): void {
    const { hosts } = this.#documents;
    this.#forget(name);
    this.#keyless.delete(name);
    if (!this.#sorted) return;
    const at = firstNotBefore(this.#sorted, name);
    const known = this.#sorted[at] === name;
    if (hosts.get(name) && !known) this.#sorted.splice(at, 0, name);
    else if (!hosts.get(name) && known) this.#sorted.splice(at, 1);
  }
}

function sizeOf({ certname, summary, problem }: HostRecord): number {
  const names = summary.classes.length + summary.groups.length;
  return RECORD_BYTES + certname.length + 16 * names + 4 * (problem?.reason.length ?? 0);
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
