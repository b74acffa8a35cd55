import { LRUCache } from 'lru-cache';
import type { GroupSet } from '../documents/groups/group-set.js';
import { listedBy, type Resolution, resolve, type StoredHost } from '../documents/groups/resolve.js';
import type { Selection } from '../documents/groups/selection.js';
import type { Problem } from '../documents/groups/shapes.js';
import { outlineOf } from '../documents/outline.js';
import type { CachedEntry } from '../store/mirror/documents.js';
import type { AnswerCache } from './answer-cache.js';
import type { DocumentsView } from './documents-view.js';
import type { Recall, Sources } from './sources/sources.js';

const MAX_SHARED_CHARACTERS = 4 * 1024 * 1024;
const NONE: readonly string[] = [];

/** What lists show of a host. */
export interface Summary {
  readonly environment?: string | undefined;
  readonly classes: readonly string[];
  /** Every group that it is known to be in. */
  readonly groups: readonly string[];
  /** The groups that its own document names. Absent with no host key. */
  readonly listed?: readonly string[] | undefined;
}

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
  /** The revision of each of its groups. Absent when more than these decided the outcome. */
  readonly groupVersions: string | undefined;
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
  readonly #shared = new LRUCache<string, object | string>({
    maxSize: MAX_SHARED_CHARACTERS,
    sizeCalculation: (_value, key) => key.length + 100,
  });

  constructor(view: DocumentsView, sources: Sources, answers: AnswerCache<HostRecord>) {
    this.#view = view;
    this.#sources = sources;
    this.answers = answers;
  }

  /** Whether the documents and the facts are those that a record was made from. */
  holds(record: HostRecord, { host, set }: Subject, checkFacts = true): boolean {
    if (record.host !== host || record.setId !== set.id) return false;
    return record.facts === undefined || !checkFacts || record.facts === this.#sources.facts.versionOf(record.certname);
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
    const versions = groupVersionsOf(selection);
    const isUnchanged = same && versions !== undefined && same.groupVersions === versions;
    const record = isUnchanged
      ? same
      : this.#record(subject, read ?? (host && this.#view.host(host)), selection, versions, withAnswer);
    record.setId = set.id;
    record.facts = selection.node.facts?.version;
    record.certificate = selection.node.certificate?.version;
    return record;
  }

  #record(
    { certname, host }: Subject,
    read: StoredHost | undefined,
    selection: Selection,
    groupVersions: string | undefined,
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
    const inherited = classification ? groups.flatMap(({ document }) => [...document.classes.keys()]) : NONE;
    const record: HostRecord = {
      certname,
      host,
      outcome,
      problem: problem && this.#share(problem),
      summary:
        groups.length === 0
          ? alone
          : {
              environment: alone.environment,
              classes: Array.from(new Set([...inherited, ...alone.classes])),
              groups: groups.map(({ name }) => name),
              listed: alone.listed,
            },
      outline: own && this.#shareText(outlineOf(own)),
      warnings: groups.reduce((sum, group) => sum + group.warnings.length, ownWarnings),
      ownWarnings,
      groupVersions,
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

function groupVersionsOf({ set, groups, missing, undecided }: Selection): string | undefined {
  if (set.unreadable || missing.length + undecided.length > 0 || groups.some(({ problem }) => problem))
    return undefined;
  return groups.map(({ revision }) => revision).join();
}
