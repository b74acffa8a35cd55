import { LRUCache } from 'lru-cache';
import type { Group, GroupSet } from '../documents/groups/group-set.js';
import { listedBy, type Resolution, resolve, type StoredHost } from '../documents/groups/resolve.js';
import type { Selection } from '../documents/groups/selection.js';
import type { Problem } from '../documents/groups/shapes.js';
import { outlineOf } from '../documents/outline.js';
import type { CachedEntry } from '../store/mirror/documents.js';
import type { AnswerCache } from './answer-cache.js';
import type { DocumentsView } from './documents-view.js';
import type { Recall, Sources } from './sources/sources.js';
import { GroupedSummary, type GroupSummary, type Summary } from './summary.js';

const MAX_SHARED_CHARACTERS = 4 * 1024 * 1024;
const NONE: readonly string[] = [];

/** All that is kept of a node between lookups: never the parsed document, which is many times larger. */
export interface HostRecord {
  readonly certname: string;
  readonly host: CachedEntry | undefined;
  readonly outcome: Resolution['outcome'];
  readonly problem: Problem | undefined;
  readonly summary: Summary;
  /** That of its own document, when that is valid. */
  readonly outline: string | undefined;
  /** Those of its own document and of its groups. */
  readonly warnings: number;
  readonly ownWarnings: number;
  /** The set of groups, and the versions of the sources, that it was last found to hold for. */
  setId: symbol | undefined;
  facts: string | undefined;
  certificate: string | undefined;
}

/** A node, with the documents that its record is to be made from. */
export interface Subject {
  readonly certname: string;
  readonly host: CachedEntry | undefined;
  readonly set: GroupSet;
}

/** Makes records, and tells when one still holds. */
export class Recorder {
  readonly answers: AnswerCache<HostRecord>;
  readonly #view: DocumentsView;
  readonly #sources: Sources;
  readonly #groupSummaries = new WeakMap<Group['document'], GroupSummary>();
  readonly #shared = new LRUCache<string, object | string>({
    maxSize: MAX_SHARED_CHARACTERS,
    sizeCalculation: (_value, key) => key.length + 100,
  });

  constructor(view: DocumentsView, sources: Sources, answers: AnswerCache<HostRecord>) {
    this.#view = view;
    this.#sources = sources;
    this.answers = answers;
  }

  /** Whether the documents are those that a record was made from. Its sources are for the caller to check. */
  holds(record: HostRecord, { host, set }: Subject): boolean {
    return record.host === host && record.setId === set.id;
  }

  /**
   * The node's record: `old` again if neither its document nor its groups differ, which spares parsing the host.
   * A new one gets its answer rendered if `withAnswer` is set. Undefined as for `selectNow`.
   */
  make(subject: Subject, old: HostRecord | undefined, recall: Recall, withAnswer: boolean): HostRecord | undefined {
    const { certname, host, set } = subject;
    const same = old?.host === host ? old : undefined;
    const read = same ? undefined : host && this.#view.host(host);
    const selection = this.#sources.selectNow(
      set,
      { name: certname },
      same ? same.summary.listed : listedBy(read),
      recall,
    );
    if (!selection) return undefined;
    const record =
      same && this.#hasSameGroups(same, selection)
        ? same
        : this.#record(subject, read ?? (host && this.#view.host(host)), selection, withAnswer);
    record.setId = set.id;
    record.facts = selection.node.facts?.version;
    record.certificate = selection.node.certificate?.version;
    return record;
  }

  /** Whether a classified node is in the very same versions of groups as before, with nothing else amiss. */
  #hasSameGroups({ outcome, summary }: HostRecord, { set, groups, missing, undecided }: Selection): boolean {
    if (outcome !== 'classified' || set.unreadable || missing.length + undecided.length > 0) return false;
    if (groups.some(({ problem }) => problem)) return false;
    if (!(summary instanceof GroupedSummary)) return groups.length === 0;
    return summary.isOf(groups.map((group) => this.#summaryOf(group)));
  }

  #summaryOf({ name, document }: Group): GroupSummary {
    const summary = this.#groupSummaries.get(document) ?? { name, classes: [...document.classes.keys()] };
    this.#groupSummaries.set(document, summary);
    return summary;
  }

  #record(
    { certname, host }: Subject,
    read: StoredHost | undefined,
    selection: Selection,
    withAnswer: boolean,
  ): HostRecord {
    const { outcome, classification, problem } = resolve(read, selection);
    const { groups } = selection;
    const own = read?.outcome === 'valid' ? read.document : undefined;
    const ownWarnings = read?.warnings.length ?? 0;
    const alone = this.#share<Summary>({
      environment: classification?.environment,
      classes: classification && own ? [...own.classes.keys()] : NONE,
      groups: NONE,
      listed: listedBy(read),
    });
    // A node that gets no answer has no classes, whatever its groups have.
    const parts = groups.map((group) =>
      classification ? this.#summaryOf(group) : { name: group.name, classes: NONE },
    );
    const record: HostRecord = {
      certname,
      host,
      outcome,
      problem: problem && this.#share(problem),
      summary: groups.length === 0 ? alone : new GroupedSummary(alone, parts),
      outline: own && this.#shareText(outlineOf(own)),
      warnings: groups.reduce((sum, group) => sum + group.warnings.length, ownWarnings),
      ownWarnings,
      setId: undefined,
      facts: undefined,
      certificate: undefined,
    };
    if (classification && withAnswer) {
      this.answers.add(
        record,
        classification,
        groups.map(({ document }) => document),
      );
    }
    return record;
  }

  /** One copy for all the hosts that are alike. Copying through JSON also frees the text that names are slices of. */
  #share<Data extends object>(data: Data): Data {
    const key = JSON.stringify(data);
    return this.#sharedUnder(key, () => JSON.parse(key));
  }

  #shareText(text: string): string {
    return this.#sharedUnder(text, () => text);
  }

  #sharedUnder<Data extends object | string>(key: string, make: () => Data): Data {
    const known = this.#shared.get(key);
    if (known !== undefined) return known as Data;
    const made = make();
    this.#shared.set(key, made);
    return made;
  }
}
