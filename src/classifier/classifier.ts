import { Failure } from '../base/failure.js';
import { answerValue, renderAnswer } from '../documents/answer.js';
import type { Pieces } from '../documents/answer-pieces.js';
import { explain } from '../documents/groups/explanation.js';
import type { GroupSet } from '../documents/groups/group-set.js';
import { listedBy, type Resolution, resolve, type StoredHost, warningsOf } from '../documents/groups/resolve.js';
import { NOT_YET } from '../documents/groups/rule.js';
import { type Selection, select } from '../documents/groups/selection.js';
import type { Explanation, Problem } from '../documents/groups/shapes.js';
import type { Classification } from '../documents/types.js';
import { renderJson } from '../documents/yaml/json.js';
import type { Documents, Pair, Staleness } from '../store/mirror/documents.js';
import type { DocumentsView } from './documents-view.js';
import type { FleetIndex } from './fleet-index.js';
import type { KeylessNodes } from './keyless-nodes.js';
import { withoutUnsettledEnvironment } from './provisional.js';
import { recallOf, type Sent } from './sources/sent.js';
import type { Recall, Sources } from './sources/sources.js';

export type Format = 'yaml' | 'json';

export interface Refused {
  readonly outcome: 'unknown' | 'invalid' | 'unavailable';
  readonly reason: string;
}

export interface Classified {
  readonly outcome: 'classified';
  readonly answer: string | Pieces;
  readonly warnings: number;
}

export type Outcome = Classified | Refused;

export type Lookup = Outcome & {
  readonly stale?: Staleness;
  /** Set only for a node with no host key: the groups behind the answer or the refusal. */
  readonly enrolledIn?: readonly string[];
  /** Whether the node's facts were read for it. */
  readonly usedFacts?: boolean;
};

export interface Explained {
  readonly explanation: Explanation;
  /** Set unless the node is classified. */
  readonly refused?: Refused;
  readonly stale?: Staleness | undefined;
}

interface Found extends Pick<Resolution, 'outcome' | 'problem'> {
  readonly answer: Classified['answer'] | undefined;
  readonly warnings: number;
  /** Needed only for a node with no host key. */
  readonly groups: readonly string[];
  readonly usedFacts: boolean;
}

/** What the classifier and the fleet's readers and writers work from. */
export interface Fleet {
  readonly documents: Documents;
  readonly view: DocumentsView;
  readonly sources: Sources;
  readonly index: FleetIndex;
  readonly keyless: KeylessNodes;
  readonly unknownNode: 'error' | 'empty';
}

export const NOTHING: Classification = { classes: new Map(), parameters: new Map() };

/** A host's groups, from what is known of it now. A lookup gives its own `atHand`. */
export function selectFor(
  { sources }: Fleet,
  set: GroupSet,
  name: string,
  host: StoredHost | undefined,
  atHand = sources.known(name),
): Promise<Selection> {
  return sources.withCertificate(name, atHand, (recall) => sources.selectNow(set, { name }, listedBy(host), recall));
}

/** A pair's host, read, and the groups that it is in. */
export async function selectInPair(
  fleet: Fleet,
  certname: string,
  pair: Pair,
  atHand?: Recall,
): Promise<[StoredHost | undefined, Selection]> {
  const host = pair.host && fleet.view.host(pair.host);
  return [host, await selectFor(fleet, fleet.view.groups(pair.groups), certname, host, atHand)];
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
  cached(certname: string): (Classified & Lookup) | undefined {
    const { documents, index, view } = this.#fleet;
    const pair = documents.cached(certname);
    const found = pair && index.reuse({ certname, host: pair.host, set: view.groups(pair.groups) });
    if (found?.answer === undefined) return undefined;
    const { warnings, facts } = found.record;
    return { outcome: 'classified', answer: found.answer, warnings, usedFacts: facts !== undefined };
  }

  /** With `sent`, rules read that, and never the facts that puppetserver saved. */
  async classify(certname: string, format: Format, sent?: Sent): Promise<Lookup> {
    const { documents, unknownNode } = this.#fleet;
    try {
      const pair = await documents.lookUp(certname);
      const { host, stale } = pair;
      const found = await (format === 'yaml' && !sent?.provisional
        ? this.#fromIndex(certname, pair, sent)
        : this.#anew(certname, pair, format, sent));
      const answer = found.outcome === 'unknown' && unknownNode === 'empty' ? render(NOTHING, format) : found.answer;
      const { warnings, usedFacts } = found;
      const enrolledIn = host ? undefined : found.groups;
      if (answer !== undefined) return { outcome: 'classified', answer, warnings, stale, enrolledIn, usedFacts };
      return { ...this.#refuse(certname, found.problem, stale), stale, enrolledIn, usedFacts };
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
    const { host: entry, groups, stale } = await documents.lookUp(certname);
    if (stale) return { outcome: 'unavailable', reason: stale.cause.message };
    const host = entry && view.host(entry);
    const node = { name: certname, facts: NOT_YET, certificate: NOT_YET };
    const { outcome, problem } = resolve(host, select(view.groups(groups), node, listedBy(host)));
    return outcome === 'classified' ? { outcome } : this.#refuse(certname, problem, undefined);
  }

  async explain(certname: string): Promise<Explained> {
    const pair = await this.#fleet.documents.lookUp(certname);
    const { stale } = pair;
    const explanation = explainFor(this.#fleet, ...(await selectInPair(this.#fleet, certname, pair)));
    if (explanation.outcome === 'classified') return { explanation, stale };
    const refused = this.#refuse(certname, explanation.problem, stale);
    return { explanation: { ...explanation, outcome: refused.outcome }, refused, stale };
  }

  #atHand(certname: string, sent: Sent | undefined): Recall {
    const { sources } = this.#fleet;
    return sent ? recallOf(certname, sent, sources.sent) : sources.saved(certname);
  }

  async #fromIndex(certname: string, { host, groups }: Pair, sent: Sent | undefined): Promise<Found> {
    const { index, view } = this.#fleet;
    const subject = { certname, host, set: view.groups(groups) };
    const reused = sent ? undefined : index.reuse(subject);
    const { record, answer } = reused ?? (await index.answer(subject, this.#atHand(certname, sent)));
    const { outcome, problem, warnings, summary, facts } = record;
    return { outcome, problem, warnings, groups: host ? [] : summary.groups, usedFacts: facts !== undefined, answer };
  }

  /** Only the answers that become catalogs are kept, and those are YAML. */
  async #anew(certname: string, pair: Pair, format: Format, sent: Sent | undefined): Promise<Found> {
    const [host, selection] = await selectInPair(this.#fleet, certname, pair, this.#atHand(certname, sent));
    const { outcome, problem, classification } = resolve(host, selection);
    const groups = selection.groups.map(({ name }) => name);
    const served =
      classification && sent?.provisional
        ? withoutUnsettledEnvironment(classification, host, selection)
        : classification;
    const answer = served && render(served, format);
    const usedFacts = selection.node.facts !== undefined;
    return { outcome, problem, warnings: warningsOf(host, selection).length, groups, usedFacts, answer };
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
    const isUnavailable = problem.kind === 'source' || problem.kind === 'facts-unknown' || problem.kind === 'lost';
    return { outcome: isUnavailable ? 'unavailable' : 'invalid', reason: problem.reason };
  }
}

function render(classification: Classification, format: Format): string {
  return format === 'yaml' ? renderAnswer(classification) : renderJson(answerValue(classification));
}
