import { renderAnswer } from '../documents/answer.js';
import { listedBy, type Resolution, resolve, type StoredHost } from '../documents/groups/resolve.js';
import type { Selection } from '../documents/groups/selection.js';
import type { Problem } from '../documents/groups/shapes.js';
import type { CachedEntry, Documents } from '../store/mirror/documents.js';
import type { DocumentsView } from './documents-view.js';
import type { Recall, Sources } from './sources/sources.js';

const MAX_SHARED_SUMMARIES = 20_000;

/** What lists show of a host. Hosts that are alike share one object. */
export interface Summary {
  readonly environment?: string;
  readonly classes: readonly string[];
  /** Every group that it is known to be in. */
  readonly groups: readonly string[];
  /** The groups that its own document names. Absent with no host key. */
  readonly listed?: readonly string[];
  /** The revision of each group. Absent when more than these decided the outcome. */
  readonly groupVersions?: string;
}

/** All that is kept of a node between lookups: never the parsed document, which is many times larger. */
export interface HostRecord {
  readonly certname: string;
  readonly host: CachedEntry | undefined;
  readonly outcome: Resolution['outcome'];
  /** The YAML, when classified. */
  readonly answer: string | undefined;
  readonly problem: Problem | undefined;
  readonly summary: Summary;
  /** Those of its own document and of its groups. */
  readonly warnings: number;
  readonly ownWarnings: number;
  /** The generation of the groups, and the versions of the sources that it was made from. */
  readonly generation: number;
  readonly facts: string | undefined;
  readonly certificate: string | undefined;
}

/** Makes records, and tells when one still holds. */
export class Recorder {
  readonly #documents: Documents;
  readonly #view: DocumentsView;
  readonly #sources: Sources;
  readonly #summaries = new Map<string, Summary>();

  constructor(documents: Documents, view: DocumentsView, sources: Sources) {
    this.#documents = documents;
    this.#view = view;
    this.#sources = sources;
  }

  /** Whether the documents and the facts are those that a record was made from. */
  holds(record: HostRecord, host: CachedEntry | undefined, checkFacts = true): boolean {
    if (record.host !== host || record.generation !== this.#documents.groups.generation) return false;
    return record.facts === undefined || !checkFacts || record.facts === this.#sources.facts.versionOf(record.certname);
  }

  /** A record made anew, parsing the host only if it or its groups differ from `old`'s. Undefined as for `selectNow`. */
  make(
    certname: string,
    host: CachedEntry | undefined,
    old: HostRecord | undefined,
    recall: Recall,
  ): HostRecord | undefined {
    const same = old?.host === host ? old : undefined;
    const read = same ? undefined : host && this.#view.host(host);
    const listed = same ? same.summary.listed : listedBy(read);
    const selection = this.#sources.selectNow(this.#view.groups(), { name: certname }, listed, recall);
    if (!selection) return undefined;
    const groupVersions = groupVersionsOf(selection);
    const reusable = groupVersions !== undefined && same?.summary.groupVersions === groupVersions;
    const made = reusable ? same : this.#render(read ?? (host && this.#view.host(host)), selection, groupVersions);
    return {
      certname,
      host,
      outcome: made.outcome,
      answer: made.answer,
      problem: made.problem,
      summary: made.summary,
      warnings: made.warnings,
      ownWarnings: made.ownWarnings,
      generation: this.#documents.groups.generation,
      facts: selection.node.facts?.version,
      certificate: selection.node.certificate?.version,
    };
  }

  #render(
    host: StoredHost | undefined,
    selection: Selection,
    groupVersions: string | undefined,
  ): Pick<HostRecord, 'outcome' | 'answer' | 'problem' | 'summary' | 'warnings' | 'ownWarnings'> {
    const { outcome, classification, problem } = resolve(host, selection);
    const ownWarnings = host?.warnings.length ?? 0;
    return {
      outcome,
      // A string that was joined from parts keeps them all alive, until it is copied.
      answer: classification && Buffer.from(renderAnswer(classification)).toString(),
      problem,
      summary: this.#share({
        environment: classification?.environment,
        classes: [...(classification?.classes.keys() ?? [])],
        groups: selection.groups.map(({ name }) => name),
        listed: listedBy(host),
        groupVersions,
      }),
      warnings: selection.groups.reduce((sum, group) => sum + group.warnings.length, ownWarnings),
      ownWarnings,
    };
  }

  /** The copy through JSON also frees the document's text, which its names are slices of. */
  #share(summary: Summary): Summary {
    const key = JSON.stringify(summary);
    const known = this.#summaries.get(key);
    if (known) return known;
    if (this.#summaries.size >= MAX_SHARED_SUMMARIES) this.#summaries.clear();
    const copy: Summary = JSON.parse(key);
    this.#summaries.set(key, copy);
    return copy;
  }
}

function groupVersionsOf({ set, groups, missing, undecided }: Selection): string | undefined {
  if (set.unreadable || missing.length + undecided.length > 0 || groups.some(({ problem }) => problem))
    return undefined;
  return groups.map(({ name, revision }) => `${name} ${revision}`).join(' ');
}
