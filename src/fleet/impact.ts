import { type Fleet, NOTHING } from '../classifier/classifier.js';
import { differences } from '../groups/difference.js';
import type { GroupSet } from '../groups/group-set.js';
import { listedBy, type Resolution, resolve } from '../groups/resolve.js';
import { type Selection, select } from '../groups/selection.js';
import type { Impact } from './shapes.js';

type Affected = Impact['hosts'][number];

/** Gathers the nodes whose answers differ, keeping only as many as will be shown. */
export class ImpactTally {
  readonly #unknownNode: Fleet['unknownNode'];
  readonly #limit: number;
  readonly #failing: Affected[] = [];
  readonly #others: Affected[] = [];
  readonly #counts = { changed: 0, failing: 0 };

  constructor(unknownNode: Fleet['unknownNode'], limit: number) {
    this.#unknownNode = unknownNode;
    this.#limit = limit;
  }

  add(certname: string, today: Resolution, then: Resolution): void {
    const [before, after] = [this.#served(today), this.#served(then)];
    const changes = after.classification ? differences(before.classification ?? NOTHING, after.classification) : [];
    if (before.outcome === after.outcome && changes.length === 0) return;
    const fails = before.outcome === 'classified' && after.outcome !== 'classified';
    this.#counts.changed++;
    if (fails) this.#counts.failing++;
    const kept = fails ? this.#failing : this.#others;
    if (kept.length >= this.#limit) return;
    kept.push({ certname, before: before.outcome, after: after.outcome, reason: after.problem?.reason, changes });
  }

  result(): Impact {
    const byName = (one: Affected, other: Affected): number => (one.certname < other.certname ? -1 : 1);
    const hosts = [...this.#failing.sort(byName), ...this.#others.sort(byName)].slice(0, this.#limit);
    return { ...this.#counts, hosts };
  }

  #served(resolution: Resolution): Resolution {
    const empty = resolution.outcome === 'unknown' && this.#unknownNode === 'empty';
    return empty ? { outcome: 'classified', classification: NOTHING } : resolution;
  }
}

export interface GroupChange {
  /** In lower case. */
  readonly name: string;
  readonly before: GroupSet;
  readonly after: GroupSet;
}

export interface Audience {
  readonly limit: number;
  shows(certname: string): boolean;
  /** Throws if the groups of a node that is shown may not be. */
  check(selection: Selection): void;
}

/** Nodes with no host key are in no list, so only those that have facts or have been looked up are tried. */
export async function impactOfGroup(fleet: Fleet, change: GroupChange, audience: Audience): Promise<Impact> {
  const { documents, index, sources, view } = fleet;
  const { before, after } = change;
  const stored = await index.all();
  const others = before.enrolls || after.enrolls ? [...index.keyless(), ...(await sources.facts.names())] : [];
  const tally = new ImpactTally(fleet.unknownNode, audience.limit);
  const listedOf = new Map<string, readonly string[] | undefined>();
  const names = function* (): Generator<string> {
    for (const { certname, summary, problem } of stored) {
      listedOf.set(certname, summary.listed);
      if (problem?.kind !== 'invalid') yield certname;
    }
    for (const certname of others) {
      if (!listedOf.has(certname)) yield certname;
      listedOf.set(certname, listedOf.get(certname));
    }
  };
  await sources.walk(names(), (name, recall) => {
    if (!audience.shows(name) || !mayTouch(change, name, listedOf.get(name))) return true;
    const held = documents.hosts.find(name);
    const host = held && view.host(held);
    const today = sources.selectNow(before, { name }, listedBy(host), recall);
    const then = today && sources.selectNow(after, today.node, listedBy(host), recall);
    if (!today || !then) return false;
    audience.check(then);
    tally.add(name, resolve(host, today), resolve(host, then));
    return true;
  });
  return tally.result();
}

/** Rules out most hosts by name alone, with no parsing and no source. */
function mayTouch(
  { name, before, after }: GroupChange,
  certname: string,
  listed: readonly string[] | undefined,
): boolean {
  return [before, after].some((set) => {
    if (set.unreadable) return true;
    const { groups, undecided } = select(set, { name: certname }, listed ?? []);
    const possible = [...groups, ...undecided.flatMap(({ group }) => group.lineage)];
    return possible.some((group) => group.name === name);
  });
}
