import { Failure } from '../base/failure.js';
import { answerValue, renderAnswer } from '../documents/answer.js';
import { explain } from '../documents/groups/explanation.js';
import type { GroupSet } from '../documents/groups/group-set.js';
import { listedBy, type Resolution, resolve, type StoredHost, warningsOf } from '../documents/groups/resolve.js';
import { NOT_YET } from '../documents/groups/rule.js';
import { type Selection, select } from '../documents/groups/selection.js';
import type { Explanation, Problem } from '../documents/groups/shapes.js';
import type { Classification } from '../documents/types.js';
import { renderJson } from '../documents/yaml/json.js';
import type { CachedEntry, Documents, Staleness } from '../store/mirror/documents.js';
import type { DocumentsView } from './documents-view.js';
import type { FleetIndex } from './fleet-index.js';
import type { Sources } from './sources/sources.js';

export type Format = 'yaml' | 'json';

export interface Refused {
  readonly outcome: 'unknown' | 'invalid' | 'unavailable';
  readonly reason: string;
}

export interface Classified {
  readonly outcome: 'classified';
  readonly answer: string;
  readonly warnings: number;
}

export type Outcome = Classified | Refused;

export type Lookup = Outcome & {
  readonly stale?: Staleness;
  /** Set only for a node with no host key: the groups behind the answer or the refusal. */
  readonly enrolledIn?: readonly string[];
};

export interface Explained {
  readonly explanation: Explanation;
  /** Set unless the node is classified. */
  readonly refused?: Refused;
  readonly stale?: Staleness | undefined;
}

/** What the classifier and the fleet's readers and writers work from. */
export interface Fleet {
  readonly documents: Documents;
  readonly view: DocumentsView;
  readonly sources: Sources;
  readonly index: FleetIndex;
  readonly unknownNode: 'error' | 'empty';
}

export const NOTHING: Classification = { classes: new Map(), parameters: new Map() };

/** A host's groups, from its sources as they are now. */
export function selectFor(
  { sources }: Fleet,
  set: GroupSet,
  name: string,
  host: StoredHost | undefined,
): Promise<Selection> {
  return sources.withCertificate(name, (recall) => sources.selectNow(set, { name }, listedBy(host), recall));
}

/** An explanation of what a lookup would give, `--unknown-node` included. */
export function explainFor({ unknownNode }: Fleet, host: StoredHost | undefined, selection: Selection): Explanation {
  const explanation = explain(host, selection);
  if (explanation.outcome !== 'unknown' || unknownNode === 'error') return explanation;
  const notes = [...explanation.notes, 'no group enrolls the node, and --unknown-node empty gives it no classes'];
  return { ...explanation, outcome: 'classified', answer: answerValue(NOTHING), yaml: renderAnswer(NOTHING), notes };
}

/** Turns a certname into an answer, reusing the rendered one while its documents and sources are unchanged. */
export class Classifier {
  readonly #fleet: Fleet;

  constructor(fleet: Fleet) {
    this.#fleet = fleet;
  }

  /** The YAML answer that `classify` would give, if it is rendered and takes no waiting. */
  cached(certname: string): Classified | undefined {
    const host = this.#fleet.documents.cached(certname);
    const record = host && this.#fleet.index.reuse(certname, host);
    if (record?.answer === undefined) return undefined;
    return { outcome: 'classified', answer: record.answer, warnings: record.warnings };
  }

  async classify(certname: string, format: Format): Promise<Lookup> {
    const { documents, index, unknownNode } = this.#fleet;
    try {
      const { host, stale } = await documents.lookUp(certname);
      const found =
        format === 'yaml'
          ? (index.reuse(certname, host) ?? (await index.record(certname, host)))
          : await this.#asJson(certname, host);
      const answer = found.outcome === 'unknown' && unknownNode === 'empty' ? render(NOTHING, format) : found.answer;
      const outcome: Outcome =
        answer === undefined
          ? this.#refuse(certname, found.problem, stale)
          : { outcome: 'classified', answer, warnings: found.warnings };
      return { ...outcome, ...(stale && { stale }), ...(!host && { enrolledIn: found.summary.groups }) };
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      return { outcome: error.kind === 'invalid' ? 'invalid' : 'unavailable', reason: error.message };
    }
  }

  /**
   * Whether a name has a classification, or why not. `--unknown-node empty` does not count, nor does a stale copy.
   * Facts and certificates do not count either: a machine that asks to be signed has neither of its own yet.
   */
  async admits(certname: string): Promise<Refused | { readonly outcome: 'classified' }> {
    const { documents, view } = this.#fleet;
    const { host: held, stale } = await documents.lookUp(certname);
    if (stale) return { outcome: 'unavailable', reason: stale.cause.message };
    const host = held && view.host(held);
    const node = { name: certname, facts: NOT_YET, certificate: NOT_YET };
    const { outcome, problem } = resolve(host, select(view.groups(), node, listedBy(host)));
    return outcome === 'classified' ? { outcome } : this.#refuse(certname, problem, undefined);
  }

  async explain(certname: string): Promise<Explained> {
    const { host, stale } = await this.#fleet.documents.lookUp(certname);
    const explanation = explainFor(this.#fleet, ...(await this.#select(certname, host)));
    if (explanation.outcome === 'classified') return { explanation, stale };
    const refused = this.#refuse(certname, explanation.problem, stale);
    return { explanation: { ...explanation, outcome: refused.outcome }, refused, stale };
  }

  async #select(certname: string, held: CachedEntry | undefined): Promise<[StoredHost | undefined, Selection]> {
    const { view } = this.#fleet;
    const host = held && view.host(held);
    return [host, await selectFor(this.#fleet, view.groups(), certname, host)];
  }

  /** Puppet asks for YAML, so only that is kept. */
  async #asJson(
    certname: string,
    held: CachedEntry | undefined,
  ): Promise<Resolution & { answer?: string; warnings: number; summary: { groups: string[] } }> {
    const [host, selection] = await this.#select(certname, held);
    const resolution = resolve(host, selection);
    const answer = resolution.classification && render(resolution.classification, 'json');
    const summary = { groups: selection.groups.map(({ name }) => name) };
    return { ...resolution, answer, summary, warnings: warningsOf(host, selection).length };
  }

  #refuse(certname: string, problem: Problem | undefined, stale: Staleness | undefined): Refused {
    if (!problem) {
      const key = this.#fleet.documents.locate('host', certname);
      return { outcome: 'unknown', reason: `${certname} is not a known node; store its classification at ${key}` };
    }
    // The store may well have the group that the mirror lacks.
    if (stale && (problem.kind === 'missing-group' || problem.findings.some(({ path }) => path === 'parent'))) {
      return { outcome: 'unavailable', reason: `${stale.cause.message}. By the last copy, ${problem.reason}` };
    }
    return { outcome: problem.kind === 'source' ? 'unavailable' : 'invalid', reason: problem.reason };
  }
}

function render(classification: Classification, format: Format): string {
  return format === 'yaml' ? renderAnswer(classification) : renderJson(answerValue(classification));
}
