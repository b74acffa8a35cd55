import { LRUCache } from 'lru-cache';
import type { GroupSet } from '../../documents/groups/group-set.js';
import { type Found, SOURCES, type Source } from '../../documents/groups/rule.js';
import { WantedPaths } from './wanted-paths.js';

/** Enough for 100,000 nodes whose rules read a dozen facts. The nodes that have been silent for longest go first. */
export const MAX_LAST_SENT_BYTES = 64 * 1024 * 1024;
/** One node with huge values must not push out the others. */
const MAX_NODE_BYTES = 64 * 1024;
/** What it costs to keep a node, beside its text. */
const OVERHEAD_BYTES = 400;

const NOT_KEPT = 'this is unknown, since no rule read it when the node last ran, so wait for its next run here';
const WHAT: Readonly<Record<Source, string>> = { facts: 'facts', certificate: 'trusted data' };

interface Kept {
  /** The values at the paths that were wanted. */
  readonly json: string;
  readonly generation: number;
  readonly version: string;
  readonly at: number;
}

type BySource<Item> = Partial<Record<Source, Item>>;

/**
 * What each node last sent with a lookup, for explanations, lists and dry runs. Only the values that rules read are
 * kept, and only in memory: the rest is large, and may be secret.
 */
export class LastSent {
  readonly #wanted: Readonly<Record<Source, WantedPaths>>;
  readonly #nodes: LRUCache<string, BySource<Kept>>;
  #versions = 0;

  constructor(stored: () => GroupSet, maxBytes = MAX_LAST_SENT_BYTES) {
    this.#wanted = { facts: new WantedPaths('facts', stored), certificate: new WantedPaths('certificate', stored) };
    this.#nodes = new LRUCache({ maxSize: maxBytes, maxEntrySize: MAX_NODE_BYTES, sizeCalculation: sizeOf });
  }

  /** Whether any node has sent anything, which shows that a puppetserver uses the node terminus. */
  get inUse(): boolean {
    return this.#versions > 0;
  }

  get bytes(): number {
    return this.#nodes.calculatedSize;
  }

  /** Gives the version of each source that was sent. It stays the same while the values that rules read do. */
  remember(certname: string, sent: Readonly<BySource<object>>): BySource<string> {
    const { facts, certificate } = this.#nodes.peek(certname) ?? {};
    const node: BySource<Kept> = { facts, certificate };
    const versions: BySource<string> = {};
    for (const source of SOURCES) {
      const data = sent[source];
      if (!data) continue;
      const { generation } = this.#wanted[source];
      const json = JSON.stringify({ ...this.#wanted[source].pick(data), ...keptWhole(source, data) });
      const old = node[source];
      const version = old?.json === json && old.generation === generation ? old.version : `sent ${++this.#versions}`;
      node[source] = { json, generation, version, at: Date.now() };
      versions[source] = version;
    }
    if (node.facts || node.certificate) this.#nodes.set(certname, node);
    return versions;
  }

  /** `isEnough` says that they have every path that is wanted today. */
  aboutFacts(certname: string): { version: string; at: number; isEnough: boolean } | undefined {
    const kept = this.#nodes.peek(certname)?.facts;
    return kept && { version: kept.version, at: kept.at, isEnough: kept.generation === this.#wanted.facts.generation };
  }

  recall(certname: string, source: Source): Found | undefined {
    const kept = this.#nodes.peek(certname)?.[source];
    if (!kept) return undefined;
    return {
      version: kept.version,
      data: JSON.parse(kept.json),
      gap: {
        at: (path) => !isKeptWhole(source, path) && !this.#wanted[source].has(path, kept.generation),
        why: NOT_KEPT,
      },
      isRemembered: true,
      note: `rules read the ${WHAT[source]} that the node sent at ${new Date(kept.at).toISOString()}`,
    };
  }

  /** From now on, also keeps what the rules of a dry run read. */
  want(set: GroupSet): void {
    for (const source of SOURCES) this.#wanted[source].add(set);
  }

  names(): string[] {
    return [...this.#nodes.keys()];
  }

  forget(certname: string, source?: Source): void {
    if (source === undefined) this.#nodes.delete(certname);
    else delete this.#nodes.peek(certname)?.[source];
  }
}

/** A certificate's own part of the trusted data is small, and keeping it spares asking the CA. */
function isKeptWhole(source: Source, [field]: readonly string[]): boolean {
  return source === 'certificate' && field !== 'external';
}

function keptWhole(source: Source, data: object): object {
  if (source === 'facts') return {};
  const { authenticated, extensions = {} } = data as { authenticated?: string; extensions?: object };
  const scalars = Object.entries(extensions).filter(([, value]) => typeof value !== 'object');
  return { authenticated, extensions: Object.fromEntries(scalars) };
}

function sizeOf({ facts, certificate }: BySource<Kept>, certname: string): number {
  return OVERHEAD_BYTES + certname.length + textBytes(facts?.json) + textBytes(certificate?.json);
}

/** V8 keeps a text in one byte a character only if it is all Latin-1. */
function textBytes(text = ''): number {
  return text.length * (/[\u0100-\uffff]/.test(text) ? 2 : 1);
}
