import { eachInSlices } from '../base/async/slices.js';
import type { Fleet } from '../classifier/classifier.js';
import type { HostRecord } from '../classifier/records.js';
import type { Recall } from '../classifier/sources/sources.js';
import type { Group, GroupSet } from '../documents/groups/group-set.js';
import { listedBy, resolve, type StoredHost } from '../documents/groups/resolve.js';
import { judge } from '../documents/groups/rule.js';
import { RuleIndex } from '../documents/groups/rule-index.js';
import type { Selection } from '../documents/groups/selection.js';
import { readOutline } from '../documents/outline.js';
import { ImpactTally } from './impact.js';
import type { Impact } from './shapes.js';

const MAX_OUTLINES = 1000;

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

type Selections = readonly [today: Selection, then: Selection];

/** Nodes with no host key are in no list, so only those that have facts or have been looked up are tried. */
export async function impactOfGroup(fleet: Fleet, change: GroupChange, audience: Audience): Promise<Impact> {
  const { documents, sources, view } = fleet;
  const { before, after } = change;
  const nodes = await nodesInReach(fleet, change, audience);
  const tally = new ImpactTally(fleet.unknownNode, audience.limit);
  const shortcut = new Shortcut(fleet, change);
  const selectInFull = (name: string, host: StoredHost | undefined, recall: Recall): Selections | undefined => {
    const today = sources.selectNow(before, { name }, listedBy(host), recall);
    const then = today && sources.selectNow(after, today.node, listedBy(host), recall);
    return today && then && [today, then];
  };
  const readHost = (name: string): StoredHost | undefined => {
    const entry = documents.hosts.find(name);
    return entry && view.host(entry);
  };

  await sources.walk(nodes.keys(), (name, recall) => {
    const record = nodes.get(name);
    const outline = record && shortcut.outlineOf(record);
    const host = outline ?? readHost(name);
    const selections = outline ? shortcut.select(record, recall) : selectInFull(name, host, recall);
    if (!selections) return false;
    const [today, then] = selections;
    audience.check(then);
    // An outline tells whether the answer changes. Only a node that is shown needs its values.
    if (outline && tally.countUnlessShown(resolve(outline, today), resolve(outline, then))) return true;
    const whole = outline ? record.host && view.host(record.host) : host;
    tally.add(name, resolve(whole, today), resolve(whole, then));
    return true;
  });
  return tally.result();
}

/** The nodes that could be in the group or below it, before or after, each with its record if it has a host key. */
async function nodesInReach(
  { index, sources }: Fleet,
  { name: group, before, after }: GroupChange,
  audience: Audience,
): Promise<Map<string, HostRecord | undefined>> {
  const [couldBeBefore, couldBeAfter] = [couldBeIn(before, group), couldBeIn(after, group)];
  const nodes = new Map<string, HostRecord | undefined>();
  const consider = (certname: string, record?: HostRecord): void => {
    const listed = record?.summary.listed ?? [];
    const inReach = couldBeBefore(certname, listed) || couldBeAfter(certname, listed);
    if (inReach && !nodes.has(certname) && audience.shows(certname)) nodes.set(certname, record);
  };
  await eachInSlices(await index.all(), (record) => {
    if (record.problem?.kind !== 'invalid') consider(record.certname, record);
  });
  if (before.enrolls || after.enrolls) {
    await eachInSlices([...index.keyless(), ...(await sources.facts.names())], (certname) => consider(certname));
  }
  return nodes;
}

/** Tells, with no parsing and no source, whether a node could be in a group or below it. */
function couldBeIn(set: GroupSet, name: string): (certname: string, listed: readonly string[]) => boolean {
  const rules = new RuleIndex(set.rules.items.filter(({ group }) => isAtOrBelow(group, name)));
  return (certname, listed) =>
    set.unreadable !== undefined ||
    listed.some((group) => isAtOrBelow(set.get(group), name)) ||
    rules.candidates(certname).some(({ rule }) => judge(rule, { name: certname }) !== false);
}

function isAtOrBelow(group: Group | undefined, name: string): boolean {
  return group?.lineage.some((one) => one.name === name) === true;
}

/** Works out a classified host's change from its record, with no parsing, and running only the rules that could matter. */
class Shortcut {
  readonly #fleet: Fleet;
  readonly #change: GroupChange;
  /** The group, those below it, and its ancestors, which a host may have been in only through it. */
  readonly #related: ReadonlySet<string>;
  readonly #sets: readonly [today: GroupSet, then: GroupSet];
  readonly #outlines = new Map<string, StoredHost>();

  constructor(fleet: Fleet, change: GroupChange) {
    const { name, before, after } = change;
    this.#fleet = fleet;
    this.#change = change;
    const below = [...before.groups, ...after.groups].filter((group) => isAtOrBelow(group, name));
    this.#related = new Set([...below, ...(before.get(name)?.lineage ?? [])].map((group) => group.name));
    this.#sets = [before.withRulesOf(new Set()), after.withRulesOf(this.#related)];
  }

  /** The host without its values, or nothing when the record does not settle which groups it is in today. */
  outlineOf({ outcome, setId, outline }: HostRecord): StoredHost | undefined {
    if (outcome !== 'classified' || setId !== this.#change.before.id || outline === undefined) return undefined;
    const known = this.#outlines.get(outline);
    if (known) return known;
    const document = { ...readOutline(outline), groups: [], meta: new Map() };
    const origin = { kind: 'host', name: '', location: '' } as const;
    const host = { ...origin, outcome: 'valid', document, warnings: [], lineOf: () => undefined } as const;
    if (this.#outlines.size < MAX_OUTLINES) this.#outlines.set(outline, host);
    return host;
  }

  select({ certname: name, summary }: HostRecord, recall: Recall): Selections | undefined {
    const { sources } = this.#fleet;
    const staying = summary.groups.filter((group) => !this.#related.has(group));
    const today = sources.selectNow(this.#sets[0], { name }, summary.groups, recall);
    const then = sources.selectNow(this.#sets[1], { name }, [...(summary.listed ?? []), ...staying], recall);
    return today && then && [today, then];
  }
}
