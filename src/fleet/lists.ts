import type { Caller, Right } from '../access/caller.js';
import { eachInSlices, GENTLE } from '../base/async/slices.js';
import { matchesGlob } from '../base/text/glob.js';
import type { Fleet } from '../classifier/classifier.js';
import type { HostRecord } from '../classifier/records.js';
import type { Summary } from '../classifier/summary.js';
import type { Group } from '../documents/groups/group-set.js';
import { describeRule } from '../documents/groups/rule.js';
import { groupsInDoubt } from './groups-in-doubt.js';
import type { GroupPage, GroupRow, HostPage, HostRow, ListQuery } from './shapes.js';

export const DEFAULT_PAGE = 100;

export type Reader = Pick<Caller, 'may' | 'mayAll' | 'patterns'>;

export async function listHosts(fleet: Fleet, reader: Reader, query: ListQuery): Promise<HostPage> {
  const everyone = reader.mayAll('read');
  const { rows, ...page } = await pageOf(await withKeyless(fleet, reader), query, (record) =>
    everyone || reader.may('read', record.certname) ? hostEntry(record) : undefined,
  );
  return { ...page, hosts: rows.map(hostRow) };
}

/** A reader limited to some names sees only the groups that those hosts are in, and counts only those hosts. */
export async function listGroups(fleet: Fleet, reader: Reader, query: ListQuery): Promise<GroupPage> {
  const members = await tallyMembers(await withKeyless(fleet, reader), reader, 'read');
  const everyone = reader.mayAll('read');
  const groups = fleet.view.groups().groups.toSorted((one, other) => (one.name < other.name ? -1 : 1));
  const { rows, ...page } = await pageOf(groups, query, (group) =>
    everyone || members.has(group.name) ? groupRow(group, members.get(group.name) ?? 0) : undefined,
  );
  return { ...page, groups: rows.map(({ summary: _, ...row }) => row) };
}

/** For each group, how many of the stored hosts that a reader may read are in it. */
export async function countMembers(
  { index }: Fleet,
  reader: Reader,
  right: Right = 'read',
): Promise<Map<string, number>> {
  return tallyMembers(await index.all(), reader, right);
}

/** The stored hosts and the nodes with no host key that have been classified here, by name. */
async function withKeyless(fleet: Fleet, reader: Reader): Promise<readonly HostRecord[]> {
  const { index, keyless, sources, view } = fleet;
  const stored = await index.all();
  const enrolled = await index.keyless(keyless.names().filter((certname) => reader.may('read', certname)));
  if (enrolled.length === 0) return stored;
  // A limited reader may have made the name up, and must not see a group through it that it otherwise could not.
  const visible = reader.mayAll('read') ? undefined : await tallyMembers(stored, reader, 'read');
  const isShown = ({ certname, summary }: HostRecord): boolean =>
    !visible ||
    sources.remembered(certname).certificate()?.data !== undefined ||
    groupsInDoubt(fleet, view.groups(), reader.patterns('read'), certname, summary.groups).every((name) =>
      visible.has(name),
    );
  const records = [...stored];
  await eachInSlices(enrolled, (record) => isShown(record) && records.push(record));
  return records.sort((one, other) => (nameOf(one) < nameOf(other) ? -1 : 1));
}

async function tallyMembers(
  records: readonly HostRecord[],
  reader: Reader,
  right: Right,
): Promise<Map<string, number>> {
  const members = new Map<string, number>();
  await eachInSlices(records, ({ certname, summary }) => {
    if (!reader.may(right, certname)) return;
    for (const name of summary.groups) members.set(name, (members.get(name) ?? 0) + 1);
  });
  return members;
}

/** What the filters read of a host or a group. A host's lists are made only if a filter or the page needs them. */
interface Listed extends Pick<HostRow, 'name' | 'problem' | 'warnings'> {
  readonly summary: Summary;
}

type ListedHost = Listed & Pick<HostRow, 'stored'>;

function nameOf({ certname, host }: HostRecord): string {
  return host?.name ?? certname;
}

function hostEntry(record: HostRecord): ListedHost {
  const { host, summary, problem, warnings } = record;
  return { name: nameOf(record), stored: host !== undefined, summary, problem, warnings };
}

function hostRow({ name, stored, summary: { environment, classes, groups }, problem, warnings }: ListedHost): HostRow {
  return { name, stored, environment, classes, groups, problem, warnings };
}

function groupRow({ name, document, lineage, problem, warnings }: Group, members: number): GroupRow & Listed {
  const { parent, rule, priority, enroll, environment, description } = document;
  const classes = [...document.classes.keys()];
  return {
    name,
    description,
    parent,
    rule: typeof rule === 'object' ? describeRule(rule) : undefined,
    priority,
    enroll: enroll && typeof rule === 'object',
    environment,
    classes,
    summary: { environment, classes, groups: lineage.map((ancestor) => ancestor.name) },
    members,
    problem: problem ?? inheritedProblem(lineage),
    warnings: warnings.length,
  };
}

function inheritedProblem(lineage: readonly Group[]): GroupRow['problem'] {
  const problem = lineage.find((ancestor) => ancestor.problem)?.problem;
  return problem && { ...problem, kind: 'broken-group' };
}

async function pageOf<Item, Row extends Listed>(
  items: readonly Item[],
  query: ListQuery,
  rowOf: (item: Item) => Row | undefined,
): Promise<{ total: number; next?: string; rows: Row[] }> {
  const { after = '', offset = 0, limit = DEFAULT_PAGE } = query;
  const passes = filterOf(query);
  const rows: Row[] = [];
  let total = 0;
  let following = 0;
  const visit = (item: Item): void => {
    const row = rowOf(item);
    if (!row || !passes(row)) return;
    total++;
    if (row.name > after && ++following > offset && rows.length < limit) rows.push(row);
  };
  await eachInSlices(items, visit, GENTLE);
  return { total, next: following > offset + limit ? rows.at(-1)?.name : undefined, rows };
}

function filterOf(query: ListQuery): (row: Listed) => boolean {
  const name = query.name?.toLowerCase() ?? '';
  const isGlob = /[*?]/.test(name);
  const className = query.class?.toLowerCase().replace(/^::/, '');
  const group = query.group?.toLowerCase();
  return (row) =>
    (isGlob ? matchesGlob(name, row.name.toLowerCase()) : row.name.toLowerCase().includes(name)) &&
    (!className || row.summary.classes.includes(className)) &&
    (!group || row.summary.groups.includes(group)) &&
    (query.environment === undefined || (row.summary.environment ?? '') === query.environment) &&
    hasProblem(row, query.problem);
}

function hasProblem({ problem, warnings }: Listed, wanted: ListQuery['problem']): boolean {
  if (wanted === undefined) return true;
  if (wanted === 'warning') return warnings > 0;
  const fails = problem !== undefined && problem.kind !== 'facts-unknown';
  if (wanted === 'any' || wanted === 'none') return (fails || warnings > 0) === (wanted === 'any');
  return wanted === 'error' ? fails : problem?.kind === wanted;
}
