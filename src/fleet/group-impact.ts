import { GENTLE } from '../base/async/slices.js';
import type { Recall } from '../classifier/sources/sources.js';
import { isOrderOfClasses } from '../documents/groups/difference.js';
import type { GroupSet } from '../documents/groups/group-set.js';
import { listedBy, type Resolution, resolve, type StoredHost } from '../documents/groups/resolve.js';
import type { Selection } from '../documents/groups/selection.js';
import { outlineOf } from '../documents/outline.js';
import { ImpactTally } from './impact.js';
import type { Population } from './population.js';
import { Reach } from './reach.js';
import type { Impact } from './shapes.js';
import { type GroupsChange, Shortcut } from './shortcut.js';
import { type Selections, Verdicts } from './verdicts.js';

/** Any number of changed documents, taken as one change. */
export interface FleetChange extends GroupsChange {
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
  const names = function* (): Generator<string> {
    yield* hosts?.keys() ?? [];
    for (const name of reached) if (!hosts?.has(name)) yield name;
  };
  const tally = new ImpactTally(population.unknownNode, audience.limit);
  const shortcut = reached.length > 0 && hasSources ? await Shortcut.of(sources, change, reach) : undefined;

  const verdicts = new Verdicts((today, then) => tally.judge(today, then));
  const apartFromOrder = new Verdicts((today, then) => tally.judge(today, then, (one) => !isOrderOfClasses(one)));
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
    const isWritten = hosts?.has(name);
    if (!isWritten && !audience.shows(name)) return true;
    const record = isWritten ? undefined : population.recordOf(name);
    const outline = record && shortcut?.outlineOf(record);
    if (!record || !shortcut || !outline) return compareInFull(name, recall);
    const selections = shortcut.select(record, recall);
    if (!selections) return false;
    const [today, then] = selections;
    audience.check(then);
    // An outline tells whether the answer changes. Only a node that is shown needs its values.
    const rough = apartFromOrder.of(outline, record.outline, shortcut.withoutBystanders(selections));
    const verdict = rough === 'stays' ? verdicts.of(outline, record.outline, selections) : rough;
    if (tally.countUnlessShown(verdict)) return true;
    const whole = population.hostOf(name);
    tally.add(name, resolve(whole, withWholeGroups(today, before)), resolve(whole, withWholeGroups(then, after)));
    return true;
  };
  await sources.walk(names(), compare, { pace: GENTLE });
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
