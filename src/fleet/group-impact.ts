import { pause } from '../base/async/pause.js';
import { eachInSlices, GENTLE } from '../base/async/slices.js';
import type { HostRecord } from '../classifier/records.js';
import type { Recall } from '../classifier/sources/sources.js';
import type { GroupSet, StoredGroup } from '../documents/groups/group-set.js';
import type { GroupDocument } from '../documents/groups/read-group.js';
import { listedBy, type Resolution, resolve, type StoredHost } from '../documents/groups/resolve.js';
import type { Selection } from '../documents/groups/selection.js';
import { DATA_PARAMETER, hieraData } from '../documents/hiera-data.js';
import { outlineOf, readOutline } from '../documents/outline.js';
import type { Classification } from '../documents/types.js';
import { ImpactTally } from './impact.js';
import type { Population } from './population.js';
import { Reach } from './reach.js';
import type { Impact } from './shapes.js';
import { type Selections, Verdicts } from './verdicts.js';

const MAX_OUTLINES = 1000;

/** Any number of changed documents, taken as one change. */
export interface FleetChange {
  /** The groups that differ between the two sets, in lower case. */
  readonly groups: ReadonlySet<string>;
  readonly before: GroupSet;
  readonly after: GroupSet;
  /** By certname, what each changed host would be: nothing for one that is deleted. It is read when its turn comes. */
  readonly hosts?: ReadonlyMap<string, () => StoredHost | undefined>;
}

export interface Audience {
  readonly limit: number;
  shows(certname: string): boolean;
  /** Throws if the groups of a node that is shown may not be. */
  check(selection: Selection): void;
}

/** The nodes whose answers a change would alter. Each is counted once, however many of the documents reach it. */
export async function impactOf(population: Population, change: FleetChange, audience: Audience): Promise<Impact> {
  const { sources, hasSources } = population;
  const { before, after, hosts } = change;
  if (change.groups.size > 0) population.want?.(after);
  const reach = new Reach(change.groups, [before, after]);
  const reached = change.groups.size > 0 ? await population.within(reach, before.enrolls || after.enrolls) : [];
  const names = [...(hosts?.keys() ?? [])];
  await eachInSlices(reached, (name) => !hosts?.has(name) && audience.shows(name) && names.push(name));
  const tally = new ImpactTally(population.unknownNode, audience.limit);
  const shortcut = reached.length > 0 && hasSources ? await Shortcut.of(sources, change, reach) : undefined;

  const verdicts = new Verdicts(tally);
  const settle = (selection: Selection): Selection => (hasSources ? selection : { ...selection, undecided: [] });

  const compareInFull = (name: string, recall: Recall): boolean => {
    const written = hosts?.get(name);
    const host = population.hostOf(name);
    const next = written ? written() : host;
    const today = sources.selectNow(before, { name }, listedBy(host), recall);
    const then = today && sources.selectNow(after, today.node, listedBy(next), recall);
    if (!today || !then) return false;
    audience.check(then);
    const settled = [settle(today), settle(then)] as const;
    const answers = (): [Resolution, Resolution] => [resolve(host, settled[0]), resolve(next, settled[1])];
    let changed: boolean;
    if (written) {
      changed = tally.addWritten(name, ...answers());
    } else {
      const verdict = verdicts.of(host, host?.outcome === 'valid' ? outlineOf(host.document) : undefined, settled);
      changed = verdict !== 'stays';
      if (!tally.countUnlessShown(verdict)) tally.add(name, ...answers());
    }
    if (!changed && !hasSources && isInDoubt([today, then], reach, written !== undefined)) tally.addUncertain();
    return true;
  };
  const compare = (name: string, recall: Recall): boolean => {
    const record = hosts?.has(name) ? undefined : population.recordOf(name);
    const outline = record && shortcut?.outlineOf(record);
    if (!record || !shortcut || !outline) return compareInFull(name, recall);
    const selections = shortcut.select(record, recall);
    if (!selections) return false;
    const [today, then] = selections;
    audience.check(then);
    // An outline tells whether the answer changes. Only a node that is shown needs its values.
    if (tally.countUnlessShown(verdicts.of(outline, record.outline, selections))) return true;
    const whole = population.hostOf(name);
    tally.add(name, resolve(whole, withWholeGroups(today, before)), resolve(whole, withWholeGroups(then, after)));
    return true;
  };
  await sources.walk(names, compare, { pace: GENTLE });
  return tally.result();
}

/** Whether a group that only facts or a certificate can decide on could make the two answers differ after all. */
function isInDoubt(selections: Selections, reach: Reach, isWritten: boolean): boolean {
  const undecided = selections.flatMap((selection) => selection.undecided.map(({ group }) => group));
  const groups = [...undecided, ...selections.flatMap((selection) => selection.groups)];
  return undecided.length > 0 && (isWritten || groups.some(({ name }) => reach.groups.has(name)));
}

function withWholeGroups(selection: Selection, set: GroupSet): Selection {
  return { ...selection, groups: selection.groups.map((group) => set.get(group.name) ?? group) };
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
  readonly #sources: Population['sources'];
  readonly #change: FleetChange;
  /** The groups, those below them, and their ancestors before and after, which a host may be in only through them. */
  readonly #related: ReadonlySet<string>;
  readonly #sets: readonly [today: GroupSet, then: GroupSet];
  readonly #outlines = new Map<string, StoredHost>();

  private constructor(
    sources: Population['sources'],
    change: FleetChange,
    related: ReadonlySet<string>,
    sets: readonly [GroupSet, GroupSet],
  ) {
    this.#sources = sources;
    this.#change = change;
    this.#related = related;
    this.#sets = sets;
  }

  /** Linking a set of groups takes some milliseconds, so lookups get a turn before each. */
  static async of(sources: Population['sources'], change: FleetChange, reach: Reach): Promise<Shortcut> {
    const { before, after } = change;
    const groups = [...before.groups, ...after.groups];
    const ancestors = groups.flatMap(({ name, lineage }) => (change.groups.has(name) ? lineage : []));
    const related = new Set([...reach.groups, ...ancestors.map(({ name }) => name)]);
    // A key that no related group sets cannot change, and leaving those out spares merging a large group for each host.
    const narrow = keepOnlyKeysOf(groups.filter((group) => related.has(group.name)).map(({ document }) => document));
    await pause(GENTLE.restMs);
    const today = before.narrowed(narrow, new Set());
    await pause(GENTLE.restMs);
    return new Shortcut(sources, change, related, [today, after.narrowed(narrow, related)]);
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
    const sources = this.#sources;
    const staying = summary.groups.filter((group) => !this.#related.has(group));
    const today = sources.selectNow(this.#sets[0], { name }, summary.groups, recall);
    const then = sources.selectNow(this.#sets[1], { name }, [...(summary.listed ?? []), ...staying], recall);
    return today && then && [today, then];
  }
}
