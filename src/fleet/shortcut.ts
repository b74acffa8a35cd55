import { pause } from '../base/async/pause.js';
import { GENTLE } from '../base/async/slices.js';
import type { HostRecord } from '../classifier/records.js';
import type { Recall } from '../classifier/sources/sources.js';
import type { Group, GroupSet, StoredGroup } from '../documents/groups/group-set.js';
import type { GroupDocument } from '../documents/groups/read-group.js';
import type { StoredHost } from '../documents/groups/resolve.js';
import type { Selection } from '../documents/groups/selection.js';
import { DATA_PARAMETER, hieraData } from '../documents/hiera-data.js';
import { readOutline } from '../documents/outline.js';
import type { Classification } from '../documents/types.js';
import type { Population } from './population.js';
import type { Reach } from './reach.js';
import type { Selections } from './verdicts.js';

const MAX_OUTLINES = 1000;

export interface GroupsChange {
  /** The groups that differ between the two sets, in lower case. */
  readonly groups: ReadonlySet<string>;
  readonly before: GroupSet;
  readonly after: GroupSet;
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
    values.size === 0 ? values : new Map([...values].filter(([name]) => names.has(name)));
  return ({ document: { rule, parent, priority, enroll, environment, classes, parameters, data } }) => ({
    rule,
    parent,
    priority,
    enroll,
    environment,
    classes: new Map([...classes].map(([name, values]) => [name, keep(values)])),
    parameters: keep(parameters),
    data: keepsAllData ? data : data && hieraData(keep(data.values), keep(data.lookupOptions)),
  });
}

/** Works out a classified host's change from its record, with no parsing, and running only the rules that could matter. */
export class Shortcut {
  readonly #sources: Population['sources'];
  readonly #change: GroupsChange;
  /** The groups, those below them, and their ancestors before and after, which a host may be in only through them. */
  readonly #related: ReadonlySet<string>;
  readonly #sets: readonly [today: GroupSet, then: GroupSet];
  /** The groups that set nothing that a related group sets. They can only affect the order of classes. */
  readonly #bystanders: ReadonlySet<Group>;
  readonly #outlines = new Map<string, StoredHost>();

  private constructor(
    sources: Population['sources'],
    change: GroupsChange,
    related: ReadonlySet<string>,
    sets: readonly [GroupSet, GroupSet],
  ) {
    this.#sources = sources;
    this.#change = change;
    this.#related = related;
    this.#sets = sets;
    const groups = sets.flatMap((set) => set.groups);
    const touched = new Set(
      groups.flatMap(({ name, document }) => (related.has(name) ? [...document.classes.keys()] : [])),
    );
    const standsBy = ({ name, document: { environment, parameters, data, classes } }: Group): boolean =>
      !related.has(name) &&
      environment === undefined &&
      parameters.size === 0 &&
      !data &&
      [...classes].every(([one, values]) => values.size === 0 && !touched.has(one));
    this.#bystanders = new Set(groups.filter(standsBy));
  }

  /** Linking a set of groups takes some milliseconds, so lookups get a turn before each. */
  static async of(sources: Population['sources'], change: GroupsChange, reach: Reach): Promise<Shortcut> {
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

  /** Nearly every host is in a combination of groups of its own, but few of those combinations are left after this. */
  withoutBystanders([today, then]: Selections): Selections {
    const trim = (selection: Selection): Selection => ({
      ...selection,
      groups: selection.groups.filter((group) => !this.#bystanders.has(group)),
    });
    return [trim(today), trim(then)];
  }
}
