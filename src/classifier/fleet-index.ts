import { setImmediate } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import type { Logger } from 'pino';
import { Coalescer } from '../base/async/coalescer.js';
import { pause } from '../base/async/pause.js';
import { eachInSlices } from '../base/async/slices.js';
import { messageOf } from '../base/failure.js';
import type { Pieces } from '../documents/answer-pieces.js';
import { unreachableHost } from '../documents/groups/naming.js';
import { place, problemOf } from '../documents/groups/problem.js';
import type { CachedEntry, Documents } from '../store/mirror/documents.js';
import type { DocumentsView } from './documents-view.js';
import type { HostRecord, Recorder, Subject } from './records.js';
import type { Recall, Sources } from './sources/sources.js';

const WARM_EVERY_MS = 50;
/** Records are made ahead in batches. After one, each lookup that came meanwhile buys a rest, up to a limit. */
const WARM_BATCH = 16;
const REST_MS_EACH = 10;
const MAX_REST_MS = 500;
/** Making this many records gets their code compiled, without which the first lookups take several times as long. */
const FIRST_RECORDS = 1000;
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
  /** The stored names in order. They are sorted once the hosts have loaded, and kept so from then on. */
  #sorted: string[] | undefined;
  readonly #walks = new Coalescer(() => this.#walk());
  #changed = new Set<string>();
  #factsDueAt = 0;
  #lookups = 0;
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
    this.#lookups++;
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

  /** Makes records ahead of the lookups that need them. Most wait for the mirror's first load, so as not to slow that. */
  async keepWarm(signal: AbortSignal, log: Logger): Promise<void> {
    const documents = this.#documents;
    const report = (error: unknown): void => {
      if (!signal.aborted) log.error(`the fleet index failed: ${messageOf(error)}`);
    };
    let isCompiled = false;
    for (let warmed: symbol | undefined; !signal.aborted; await pause(WARM_EVERY_MS, signal)) {
      // Linking a few hundred groups takes long enough to be worth doing while the hosts are still loading.
      const { id } = this.#view.groups();
      if (!documents.groups.complete) continue;
      if (!documents.hosts.complete) {
        if (isCompiled || documents.hosts.size < FIRST_RECORDS) continue;
        isCompiled = true;
        await this.#warmFirst(signal).catch(report);
        continue;
      }
      const names = [...(warmed === id ? this.#changed : this.#names())];
      warmed = id;
      this.#changed = new Set();
      await this.#warm(names, signal).catch(report);
    }
  }

  async #warmFirst(signal: AbortSignal): Promise<void> {
    const names = Array.from(this.#documents.hosts.values(), ({ name }) => name).slice(0, FIRST_RECORDS);
    await eachInSlices(
      names,
      (name) => signal.aborted || this.#visit(name, this.#sources.known(name.toLowerCase()), false),
      {
        sliceMs: 50,
        restMs: 0,
      },
    );
  }

  /** A lookup makes the record that it needs, so this work gives way to lookups. */
  async #warm(names: readonly string[], signal: AbortSignal): Promise<void> {
    const needCertificates: string[] = [];
    for (let from = 0; from < names.length && !signal.aborted; from += WARM_BATCH) {
      for (const name of names.slice(from, from + WARM_BATCH)) {
        if (!this.#visit(name, this.#sources.remembered(name.toLowerCase()), false)) needCertificates.push(name);
      }
      await setImmediate();
      const lookups = this.#lookups;
      this.#lookups = 0;
      if (lookups > 0) await pause(Math.min(MAX_REST_MS, lookups * REST_MS_EACH), signal);
      // Lookups at a modest rate leave room for this work, so those during the rest buy no more of it.
      if (this.#lookups < MAX_REST_MS / 2) this.#lookups = 0;
    }
    await this.#sources.walk(needCertificates, (name, recall) => this.#visit(name, recall, false), { signal });
  }

  async #walk(): Promise<readonly HostRecord[]> {
    const began = performance.now();
    const checkFacts = began >= this.#factsDueAt;
    const state = [this.#changes, this.#view.groups().id];
    const last = this.#lastWalk;
    if (!checkFacts && last?.state.every((part, at) => part === state[at])) return last.records;
    const records: HostRecord[] = [];
    let inOrder = true;
    await this.#sources.walk([...this.#names()], (name, recall) => {
      const record = this.#visit(name, recall, checkFacts);
      if (typeof record === 'object') records.push(record);
      inOrder &&= record !== undefined;
      return record;
    });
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
    this.#sorted ??= Array.from(this.#documents.hosts.values(), ({ name }) => name).sort();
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
    if (hosts.complete) this.#changed.add(name);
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
