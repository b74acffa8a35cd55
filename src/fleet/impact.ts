import { eachInSlices } from '../base/async/slices.js';
import { type Fleet, NOTHING } from '../classifier/classifier.js';
import { differences } from '../documents/groups/difference.js';
import type { Group, GroupSet } from '../documents/groups/group-set.js';
import { listedBy, type Resolution, resolve } from '../documents/groups/resolve.js';
import { judge } from '../documents/groups/rule.js';
import { RuleIndex } from '../documents/groups/rule-index.js';
import type { Selection } from '../documents/groups/selection.js';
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
  const { name: group, before, after } = change;
  const [couldBeBefore, couldBeAfter] = [couldBeIn(before, group), couldBeIn(after, group)];
  const names = new Set<string>();
  const consider = (certname: string, listed: readonly string[] = []): void => {
    if ((couldBeBefore(certname, listed) || couldBeAfter(certname, listed)) && audience.shows(certname))
      names.add(certname);
  };
  await eachInSlices(await index.all(), ({ certname, summary, problem }) => {
    if (problem?.kind !== 'invalid') consider(certname, summary.listed);
  });
  if (before.enrolls || after.enrolls)
    await eachInSlices([...index.keyless(), ...(await sources.facts.names())], consider);

  const tally = new ImpactTally(fleet.unknownNode, audience.limit);
  await sources.walk(names, (name, recall) => {
    const entry = documents.hosts.find(name);
    const host = entry && view.host(entry);
    const today = sources.selectNow(before, { name }, listedBy(host), recall);
    const then = today && sources.selectNow(after, today.node, listedBy(host), recall);
    if (!today || !then) return false;
    audience.check(then);
    tally.add(name, resolve(host, today), resolve(host, then));
    return true;
  });
  return tally.result();
}

/** Tells, with no parsing and no source, whether a node could be in a group or below it. */
function couldBeIn(set: GroupSet, name: string): (certname: string, listed: readonly string[]) => boolean {
  const isBelow = (group: Group | undefined): boolean => group?.lineage.some((one) => one.name === name) === true;
  const rules = new RuleIndex(set.rules.items.filter(({ group }) => isBelow(group)));
  return (certname, listed) =>
    set.unreadable !== undefined ||
    listed.some((group) => isBelow(set.get(group))) ||
    rules.candidates(certname).some(({ rule }) => judge(rule, { name: certname }) !== false);
}
