import { eachConcurrently } from '../../base/async/pool.js';
import { eachInSlices, type Pace } from '../../base/async/slices.js';
import type { GroupSet } from '../../documents/groups/group-set.js';
import { type Candidate, type Found, NOT_YET, SOURCES } from '../../documents/groups/rule.js';
import { type Selection, select, wantsSource } from '../../documents/groups/selection.js';
import { type Facts, NO_FACTS_FIX } from './facts.js';
import type { LastSent } from './last-sent.js';
import type { Trusted } from './trusted.js';

const FETCH_WIDTH = 4;
/** After this many failures in a row, the CA is taken to be down for the rest of a walk. */
const MAX_FAILURES = 4;

const NOT_SENT = 'that is unknown here, as this service holds nothing that the node has sent';
const UNKNOWN: Found = {
  version: 'unknown',
  failure: `${NOT_SENT}, so wait for its next run here`,
  isRemembered: true,
};
/** A service that has just started cannot tell whether its puppetserver uses the terminus. */
const NO_FACTS: Found = {
  version: 'unknown or unset',
  failure: `${NOT_SENT}, so ${NO_FACTS_FIX}, which sends it with each run`,
};

const NOT_AT_CA: Found = {
  version: 'not at the CA',
  failure: 'the node has just run, yet the CA has no certificate for it, so sign it again, or use the node terminus',
};

/** What the sources have on one node. */
export interface Recall {
  facts(): Found;
  /** Undefined when it would take waiting for the CA. */
  certificate(): Found | undefined;
}

/** Selects a node's groups, asking each source only when its answer could change the result. */
export class Sources {
  readonly facts: Facts;
  readonly trusted: Trusted;
  readonly sent: LastSent;

  constructor(facts: Facts, trusted: Trusted, sent: LastSent) {
    this.facts = facts;
    this.trusted = trusted;
    this.sent = sent;
  }

  /** For a lookup that brings nothing. What a node sent on an earlier run must never decide its catalog. */
  saved(certname: string): Recall {
    return {
      facts: () => this.facts.read(certname),
      certificate: () => {
        // The CA is about to be asked, and the node may have been rebuilt since it last sent anything.
        if (this.trusted.configured) this.sent.forget(certname, 'certificate');
        return undefined;
      },
    };
  }

  /** For a question about a node: what it last sent, or else what puppetserver saved. */
  known(certname: string): Recall {
    return { facts: () => this.#knownFacts(certname), certificate: () => this.#sentCertificate(certname) };
  }

  /** As `known`, with what the CA last said, for work that cannot ask it about every node. */
  remembered(certname: string): Recall {
    return {
      facts: () => this.#knownFacts(certname),
      certificate: () => this.#sentCertificate(certname) ?? this.#fromCa(this.trusted.recall(certname)),
    };
  }

  /** The version of the facts that `known` would give. Undefined when that cannot be told. */
  knownFactsVersion(certname: string): string | undefined {
    if (this.#prefersSent(certname)) return this.sent.aboutFacts(certname)?.version;
    return this.facts.configured ? this.facts.versionOf(certname) : this.#unknownFacts().version;
  }

  /** The nodes whose facts are known. */
  async names(): Promise<string[]> {
    return [...this.sent.names(), ...(await this.facts.names())];
  }

  /** For a certificate that has been removed: the next machine of that name is another. */
  forget(certname: string): void {
    this.trusted.forget(certname);
    this.sent.forget(certname);
  }

  #knownFacts(certname: string): Found {
    const sent = this.#prefersSent(certname) ? this.sent.recall(certname, 'facts') : undefined;
    return sent ?? (this.facts.configured ? this.facts.read(certname) : this.#unknownFacts());
  }

  #unknownFacts(): Found {
    return this.sent.inUse ? UNKNOWN : NO_FACTS;
  }

  /** A saved file is better when it is newer, or when rules have come to read facts that were not kept. */
  #prefersSent(certname: string): boolean {
    const sent = this.sent.aboutFacts(certname);
    if (!sent) return false;
    const savedAt = this.facts.savedAt(certname);
    return savedAt === undefined || (sent.isEnough && sent.at >= Math.floor(savedAt));
  }

  #sentCertificate(certname: string): Found | undefined {
    const isUnknown = this.sent.inUse && !this.trusted.configured;
    return this.sent.recall(certname, 'certificate') ?? (isUnknown ? UNKNOWN : undefined);
  }

  /** A node that is running has a certificate, whether or not the CA still has its copy. */
  async #fetchCertificate(certname: string): Promise<Found> {
    const found = await this.trusted.fetch(certname);
    return found === NOT_YET && this.facts.wereJustSaved(certname) ? NOT_AT_CA : this.#fromCa(found);
  }

  /** Where the terminus is in use, what the CA cannot tell will come with the node's next lookup. */
  #fromCa<Given extends Found | undefined>(found: Given): Given {
    return found?.gap && this.sent.inUse ? { ...found, version: `${found.version} so far`, isRemembered: true } : found;
  }

  /** Undefined when the certificate is wanted and `recall` lacks it. */
  selectNow(
    set: GroupSet,
    node: Candidate,
    listed: readonly string[] | undefined,
    recall: Recall,
  ): Selection | undefined {
    const selection = select(set, node, listed);
    const source = SOURCES.find((one) => wantsSource(selection, one));
    if (!source) return selection;
    const found = recall[source]();
    if (!found) return undefined;
    const { name, facts, certificate } = node;
    const told = source === 'facts' ? { name, facts: found, certificate } : { name, facts, certificate: found };
    return this.selectNow(set, told, listed, recall);
  }

  /** Runs `attempt` with what is at hand and then, if it gives nothing, with a fresh certificate too. */
  async withCertificate<Result>(
    certname: string,
    atHand: Recall,
    attempt: (recall: Recall) => Result | undefined,
  ): Promise<Result> {
    const early = attempt(atHand);
    if (early !== undefined) return early;
    const certificate = await this.#fetchCertificate(certname);
    const result = attempt(orElse(atHand, certificate));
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
        if (!attempt(name, this.remembered(name.toLowerCase()))) waiting.push(name);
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
      const certificate = this.#fromCa(await this.trusted.fetch(name.toLowerCase()));
      if (certificate.failure !== undefined) failures.push(certificate);
      else if (failures.length < MAX_FAILURES) failures.length = 0;
      attempt(name, orElse(this.known(name.toLowerCase()), certificate));
    });
    await eachInSlices(unasked, (name) => attempt(name, orElse(this.known(name.toLowerCase()), failures[0])));
  }
}

/** Fills in for a certificate that would take waiting. */
export function orElse(recall: Recall, certificate: Found | undefined): Recall {
  return { ...recall, certificate: () => recall.certificate() ?? certificate };
}
