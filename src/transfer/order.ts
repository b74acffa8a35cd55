import { GroupSet, type StoredGroup } from '../documents/groups/group-set.js';
import { readGroup } from '../documents/groups/read-group.js';
import { listedBy, readStoredHost } from '../documents/groups/resolve.js';
import { mayListOneOf, Reach } from '../fleet/reach.js';
import { fitsTransaction } from '../store/transaction.js';
import { bytesOf, type Content } from './content.js';
import { changesOf, type Plan } from './plan.js';
import type { Change, Current } from './target.js';

/** Finding an order means parsing the groups and the changed hosts. Past this size that would outlast the writes. */
const MAX_PARSED_BYTES = 32 * 1024 * 1024;
/** Room in a transaction for a plan's fence. */
const FENCE_BYTES = 200;

/**
 * The stages of a plan, such that between any two writes each node gets either its old answer or its new one.
 * The changes in `first` and in `last` can be made one at a time. No lookup may see only some of those in `together`.
 */
export interface Order {
  readonly first: readonly Change[];
  readonly together: readonly Change[];
  readonly last: readonly Change[];
  /** Set when `together` cannot be one write or one transaction, so that lookups must fail while it is written. */
  readonly pauses: boolean;
}

/** Whether changes can be one transaction, beside a plan's fence. */
export function fitTogether(changes: readonly Pick<Change, 'after'>[], { fence }: Pick<Plan, 'fence'>): boolean {
  return fitsTransaction([...changes.map(({ after }) => after?.length ?? 0), ...(fence ? [FENCE_BYTES] : [])]);
}

/** `atomic` is whether a transaction takes effect at one instant. */
export async function orderChanges(plan: Plan, current: Current<Content>, atomic: boolean): Promise<Order> {
  const changes = changesOf(plan);
  const isOneStep = (some: readonly Change[]): boolean => some.length <= 1 || (atomic && fitTogether(some, plan));
  const whole = { first: [], together: changes, last: [] };
  if (plan.unfinished) return { ...whole, pauses: true };
  if (isOneStep(changes)) return { ...whole, pauses: false };
  // A node has one host, and that is written whole.
  if (changes.every(({ folder }) => folder === 'host'))
    return { first: [], together: [], last: changes, pauses: false };
  const contents = [...current.group.entries.map(({ bytes }) => bytes), ...changes.flatMap(contentsOf)];
  if (contents.reduce((sum, { length }) => sum + length, 0) > MAX_PARSED_BYTES) return { ...whole, pauses: true };
  const stages = await separate(changes, current);
  return { ...stages, pauses: !isOneStep(stages.together) };
}

/**
 * The groups change together. A host can be written after them if none of them can reach it as it is today, since it
 * keeps its old answer until then. It can be written before them if none can reach it as it will be. No facts take part.
 */
async function separate(changes: readonly Change[], current: Current<Content>): Promise<Omit<Order, 'pauses'>> {
  const groups = changes.filter(({ folder }) => folder === 'group');
  const hosts = changes.filter(({ folder }) => folder === 'host');
  const stored: StoredGroup[] = [];
  for (const { name, bytes } of current.group.entries) stored.push(await readStoredGroup(name, bytes));
  const replaced = new Map<string, StoredGroup | undefined>();
  for (const { name, after } of groups) replaced.set(name, after && (await readStoredGroup(name, after)));
  const [today, then] = [new GroupSet(stored), new GroupSet(stored).withAll(replaced)];

  const changed = new Set(hosts.map(({ name }) => name));
  const hostsToday = current.host.entries.map(({ bytes }) => bytes);
  const hostsThen = [
    ...current.host.entries.flatMap(({ name, bytes }) => (changed.has(name) ? [] : bytes)),
    ...hosts.flatMap(({ after }) => after ?? []),
  ];
  const first = await unusedIn(groups, today, then, hostsToday);
  const last = await unusedIn(groups, then, today, hostsThen);
  const together = groups.filter((group) => !first.includes(group) && !last.includes(group));

  const reach = new Reach(new Set(together.map(({ name }) => name.toLowerCase())), [today, then]);
  const mayList = mayListOneOf(reach.groups);
  const isReached = async (certname: string, host: Content | undefined): Promise<boolean> => {
    if (!host) return reach.includes(certname, undefined);
    return reach.includes(certname, []) || reach.includes(certname, listedIn(await bytesOf(host), mayList));
  };
  // With two spellings of a name, one key's document is not always the one that the node gets.
  const spelled = new Set(
    [...current.host.entries, ...hosts].flatMap(({ name }) => (/[A-Z]/.test(name) ? name.toLowerCase() : [])),
  );
  for (const change of hosts) {
    const certname = change.name.toLowerCase();
    if (spelled.has(certname)) together.push(change);
    else if (!(await isReached(certname, change.before?.bytes))) last.push(change);
    else if (!(await isReached(certname, change.after))) first.push(change);
    else together.push(change);
  }
  return { first, together, last };
}

/**
 * The groups that `lacking` does not have, and that would be in nobody's answer if it did: they have no rule, and
 * nothing names them. Such a group can be created before the other changes, or deleted after them.
 */
async function unusedIn(
  groups: readonly Change[],
  lacking: GroupSet,
  having: GroupSet,
  hosts: readonly Content[],
): Promise<Change[]> {
  const parents = new Set(lacking.groups.map(({ document }) => document.parent));
  const isSpare = (name: string): boolean =>
    !lacking.get(name) && !parents.has(name) && !having.get(name)?.document.rule;
  const spare = new Set(groups.map(({ name }) => name.toLowerCase()).filter(isSpare));
  const mayList = mayListOneOf(spare);
  for (const host of hosts) {
    if (spare.size === 0) break;
    for (const name of listedIn(await bytesOf(host), mayList)) spare.delete(name);
  }
  return groups.filter(({ name }) => spare.has(name.toLowerCase()));
}

/** The groups that a host lists, or none if it cannot list one that matters. */
function listedIn(host: Buffer, mayList: (host: Buffer) => boolean): readonly string[] {
  return (mayList(host) && listedBy(readStoredHost('', '', host))) || [];
}

async function readStoredGroup(name: string, content: Content): Promise<StoredGroup> {
  return { name, location: name, ...readGroup(await bytesOf(content)) };
}

function contentsOf({ before, after }: Change): Content[] {
  return [before?.bytes ?? [], after ?? []].flat();
}
