import { pause } from '../base/async/pause.js';
import { eachInSlices, GENTLE } from '../base/async/slices.js';
import type { Fleet } from '../classifier/classifier.js';
import type { HostRecord } from '../classifier/records.js';
import type { Recall } from '../classifier/sources/sources.js';
import type { Group, GroupSet, StoredGroup } from '../documents/groups/group-set.js';
import type { GroupDocument } from '../documents/groups/read-group.js';
import { listedBy, resolve, type StoredHost } from '../documents/groups/resolve.js';
import { judge } from '../documents/groups/rule.js';
import { RuleIndex } from '../documents/groups/rule-index.js';
import type { Selection } from '../documents/groups/selection.js';
import { DATA_PARAMETER, hieraData } from '../documents/hiera-data.js';
import { readOutline } from '../documents/outline.js';
import type { Classification } from '../documents/types.js';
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
  const { documents, index, sources, view } = fleet;
  const { before, after } = change;
  const names = await nodesInReach(fleet, change, audience);
  const tally = new ImpactTally(fleet.unknownNode, audience.limit);
  const shortcut = await Shortcut.of(fleet, change);
  const selectInFull = (name: string, host: StoredHost | undefined, recall: Recall): Selections | undefined => {
    const today = sources.selectNow(before, { name }, listedBy(host), recall);
    const then = today && sources.selectNow(after, today.node, listedBy(host), recall);
    return today && then && [today, then];
  };
  const compare = (name: string, recall: Recall): boolean => {
    const entry = documents.hosts.find(name);
    const record = entry && index.lastRecordOf(entry);
    const outline = record && shortcut.outlineOf(record);
    const host = outline ?? (entry && view.host(entry));
    const selections = outline ? shortcut.select(record, recall) : selectInFull(name, host, recall);
    if (!selections) return false;
    const [today, then] = selections;
    audience.check(then);
    // An outline tells whether the answer changes. Only a node that is shown needs its values.
    if (outline && tally.countUnlessShown(resolve(outline, today), resolve(outline, then))) return true;
    const whole = outline && entry ? view.host(entry) : host;
    tally.add(name, resolve(whole, withWholeGroups(today, before)), resolve(whole, withWholeGroups(then, after)));
    return true;
  };
  await sources.walk(names, compare, { pace: GENTLE });
  return tally.result();
}

function withWholeGroups(selection: Selection, set: GroupSet): Selection {
  return { ...selection, groups: selection.groups.map((group) => set.get(group.name) ?? group) };
}

/** The nodes that could be in the group or below it, before or after. */
async function nodesInReach(
  { documents, index, sources }: Fleet,
  { name: group, before, after }: GroupChange,
  audience: Audience,
): Promise<string[]> {
  const [couldBeBefore, couldBeAfter] = [couldBeIn(before, group), couldBeIn(after, group)];
  const names: string[] = [];
  const consider = (certname: string, listed: readonly string[] = []): void => {
    const inReach = couldBeBefore(certname, listed) || couldBeAfter(certname, listed);
    if (inReach && audience.shows(certname)) names.push(certname);
  };
  await eachInSlices(
    await index.all(),
    ({ certname, summary, problem }) => problem?.kind === 'invalid' || consider(certname, summary.listed),
    GENTLE,
  );
  if (before.enrolls || after.enrolls) {
    const known = [...index.keyless(), ...(await sources.facts.names())];
    const keyless = new Set<string>();
    await eachInSlices(known, (certname) => documents.hosts.find(certname) || keyless.add(certname));
    await eachInSlices(keyless, (certname) => consider(certname));
  }
  return names;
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

/** Gives a function that drops a group's parameters, class parameters and data, but for those that some documents set. */
function keepOnlyKeysOf(documents: readonly Classification[]): (group: StoredGroup) => GroupDocument {
  const maps = documents.flatMap(({ parameters, classes, data }) => [
    parameters,
    ...classes.values(),
    ...(data ? [data.values, data.lookupOptions] : []),
  ]);
  const names = new Set(maps.flatMap((values) => [...values.keys()]));
  // A parameter of this name clashes with any data at all, wherever each of the two is set.
  const keepsAllData = names.has(DATA_PARAMETER);
  names.add(DATA_PARAMETER);
  const keep = (values: Classification['parameters']): Classification['parameters'] =>
    new Map([...values].filter(([name]) => names.has(name)));
  return ({ document }) => ({
    ...document,
    parameters: keep(document.parameters),
    classes: new Map([...document.classes].map(([name, values]) => [name, keep(values)])),
    data: keepsAllData
      ? document.data
      : document.data && hieraData(keep(document.data.values), keep(document.data.lookupOptions)),
  });
}

/** Works out a classified host's change from its record, with no parsing, and running only the rules that could matter. */
class Shortcut {
  readonly #fleet: Fleet;
  readonly #change: GroupChange;
  /** The group, those below it, and its ancestors before and after, which a host may be in only through it. */
  readonly #related: ReadonlySet<string>;
  readonly #sets: readonly [today: GroupSet, then: GroupSet];
  readonly #outlines = new Map<string, StoredHost>();

  private constructor(
    fleet: Fleet,
    change: GroupChange,
    related: ReadonlySet<string>,
    sets: readonly [GroupSet, GroupSet],
  ) {
    this.#fleet = fleet;
    this.#change = change;
    this.#related = related;
    this.#sets = sets;
  }

  /** Linking a set of groups takes some milliseconds, so lookups get a turn before each. */
  static async of(fleet: Fleet, change: GroupChange): Promise<Shortcut> {
    const { name, before, after } = change;
    const groups = [...before.groups, ...after.groups];
    const ancestors = [before, after].flatMap((set) => set.get(name)?.lineage ?? []);
    const related = new Set(
      [...groups.filter((group) => isAtOrBelow(group, name)), ...ancestors].map((group) => group.name),
    );
    // A key that no related group sets cannot change, and leaving those out spares merging a large group for each host.
    const narrow = keepOnlyKeysOf(groups.filter((group) => related.has(group.name)).map(({ document }) => document));
    await pause(GENTLE.restMs);
    const today = before.narrowed(narrow, new Set());
    await pause(GENTLE.restMs);
    return new Shortcut(fleet, change, related, [today, after.narrowed(narrow, related)]);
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
