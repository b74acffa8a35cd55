import { eachConcurrently } from '../../base/async/pool.js';
import { eachInSlices, type Pace } from '../../base/async/slices.js';
import type { GroupSet } from '../../documents/groups/group-set.js';
import type { Candidate, Found } from '../../documents/groups/rule.js';
import { type Selection, select, wantsSource } from '../../documents/groups/selection.js';
import type { Facts } from './facts.js';
import type { Trusted } from './trusted.js';

const FETCH_WIDTH = 4;
/** After this many failures in a row, the CA is taken to be down for the rest of a walk. */
const MAX_FAILURES = 4;

/** Gives the node's certificate if that takes no waiting. */
export type Recall = () => Found | undefined;

/** Selects a node's groups, asking each source only when its answer could change the result. */
export class Sources {
  readonly facts: Facts;
  readonly trusted: Trusted;

  constructor(facts: Facts, trusted: Trusted) {
    this.facts = facts;
    this.trusted = trusted;
  }

  /** Undefined when the certificate is wanted and `recall` lacks it. */
  selectNow(
    set: GroupSet,
    node: Candidate,
    listed: readonly string[] | undefined,
    recall: Recall,
  ): Selection | undefined {
    const selection = select(set, node, listed);
    if (wantsSource(selection, 'facts')) {
      return this.selectNow(set, { ...node, facts: this.facts.read(node.name) }, listed, recall);
    }
    if (!wantsSource(selection, 'certificate')) return selection;
    const certificate = recall();
    return certificate && this.selectNow(set, { ...node, certificate }, listed, recall);
  }

  /** Runs `attempt` without the node's certificate and then, if it gives nothing, with a fresh one. */
  async withCertificate<Result>(certname: string, attempt: (recall: Recall) => Result | undefined): Promise<Result> {
    const early = attempt(() => undefined);
    if (early !== undefined) return early;
    const certificate = await this.trusted.fetch(certname);
    const result = attempt(() => certificate);
    if (result === undefined) throw new Error('a selection waited for a certificate that it had');
    return result;
  }

  /** Visits many names in slices. Those for which `attempt` gives nothing come again, once their certificate is fetched. */
  async walk(
    names: Iterable<string>,
    attempt: (name: string, recall: Recall) => unknown,
    { signal, pace }: { readonly signal?: AbortSignal; readonly pace?: Pace } = {},
  ): Promise<void> {
    const waiting: string[] = [];
    await eachInSlices(
      names,
      (name) => {
        signal?.throwIfAborted();
        if (!attempt(name, () => this.trusted.recall(name.toLowerCase()))) waiting.push(name);
      },
      pace,
    );
    const unasked = new Set(waiting);
    const failures: Found[] = [];
    const whileUp = function* (): Generator<string> {
      for (const name of waiting) if (failures.length < MAX_FAILURES && unasked.delete(name)) yield name;
    };
    await eachConcurrently(whileUp(), FETCH_WIDTH, async (name) => {
      signal?.throwIfAborted();
      const certificate = await this.trusted.fetch(name.toLowerCase());
      if (certificate.failure !== undefined) failures.push(certificate);
      else if (failures.length < MAX_FAILURES) failures.length = 0;
      attempt(name, () => certificate);
    });
    await eachInSlices(unasked, (name) => attempt(name, () => failures[0]));
  }
}
