import { eachInSlices } from '../../base/async/slices.js';
import { counted } from '../../base/text/counted.js';
import type { Fleet } from '../../classifier/classifier.js';
import type { HostRecord } from '../../classifier/records.js';
import type { Group } from '../../documents/groups/group-set.js';
import { place } from '../../documents/groups/problem.js';
import type { PlacedFinding, Problem } from '../../documents/groups/shapes.js';
import type { Reader } from '../lists.js';
import { unreadableFinding } from '../unreadable.js';
import type { Details, ProblemList } from './problem-list.js';

const NAMES_SHOWN = 5;
const FIX_HOST = ['getHost', 'setHost'] as const;
const FIX_GROUP = ['getGroup', 'setGroup'] as const;

/** A fault in a group. It counts as one problem, however many hosts it fails. */
interface SharedFault {
  readonly kind: Problem['kind'];
  readonly finding: PlacedFinding;
  readonly affected: { count: number; names: string[] };
}

/** Adds the problems of the hosts and groups that a caller may see, and of any other group that fails those hosts. */
export async function addDocumentProblems(
  list: ProblemList,
  { view }: Fleet,
  hosts: readonly HostRecord[],
  groups: readonly Group[],
): Promise<void> {
  const shared = await sharedFaults(hosts);
  const visible = new Set(groups);
  for (const group of view.groups().groups) {
    const { name, problem } = group;
    const affected = shared.get(name)?.affected;
    if (problem && !group.lost && (affected || visible.has(group))) {
      const summary = `the group is invalid${affected ? `, so ${failing(affected.count)}` : ''}`;
      list.add('invalid', () => ofGroup(name, summary, problem.findings, affected));
    }
    if (group.warnings.length > 0 && visible.has(group)) {
      const summary = `the group has ${counted(group.warnings.length, 'warning')}`;
      list.add('warning', () => ofGroup(name, summary, place(group, group.warnings)));
    }
  }
  await eachInSlices(shared.values(), ({ kind, finding, affected }) => {
    if (kind === 'facts-unknown') {
      const summary = `${counted(affected.count, 'host', 'hosts')} may be in it, which their next run will show`;
      list.add(kind, () => ({ ...ofGroup(finding.name, summary, [finding], affected), actions: [] }));
    }
    if (kind !== 'conflict' && kind !== 'source') return;
    const cause = kind === 'conflict' ? 'it conflicts with another group' : 'its rule cannot be decided';
    list.add(kind, () => ofGroup(finding.name, `${cause}, so ${failing(affected.count)}`, [finding], affected));
  });
  await eachInSlices(hosts, ({ host, problem, ownWarnings }) => {
    if (!host) return;
    if (problem?.kind === 'invalid' || problem?.kind === 'missing-group') {
      const cause = problem.kind === 'invalid' ? 'the document is invalid' : 'it lists a group that does not exist';
      list.add('invalid', () => ofHost(host.name, `${cause}, so the host gets no answer`, problem.findings));
    }
    if (ownWarnings === 0) return;
    list.add('warning', () => {
      const read = view.host(host);
      return ofHost(host.name, `the document has ${counted(ownWarnings, 'warning')}`, place(read, read.warnings));
    });
  });
}

/** Adds what is wrong with the store's contents as a whole, and the hosts that it lists but cannot give. */
export function addStoreProblems(list: ProblemList, { documents }: Fleet, reader: Reader, store: string): void {
  const loss = documents.loss.describe();
  if (loss !== undefined) list.add('loss', () => ({ subject: 'store', name: store, summary: loss, actions: [] }));
  for (const [name, error] of documents.unreadableHosts) {
    if (!reader.may('read', name)) continue;
    const summary = 'the document cannot be read, so the host gets no answer';
    list.add('invalid', () => ({ ...ofHost(name, summary, [unreadableFinding('host', name, error)]), actions: [] }));
  }
}

/** A broken group's fault is filed under the group's name. */
async function sharedFaults(hosts: readonly HostRecord[]): Promise<Map<string, SharedFault>> {
  const faults = new Map<string, SharedFault>();
  await eachInSlices(hosts, ({ certname, problem }) => {
    if (!problem || ['invalid', 'missing-group', 'lost'].includes(problem.kind)) return;
    const { kind, findings } = problem;
    for (const [key, finding] of new Map(findings.map((one) => [keyOf(kind, one), one]))) {
      const fault = faults.get(key) ?? { kind, finding, affected: { count: 0, names: [] as string[] } };
      faults.set(key, fault);
      if (++fault.affected.count <= NAMES_SHOWN) fault.affected.names.push(certname);
    }
  });
  return faults;
}

function keyOf(kind: Problem['kind'], { name, path, message, mend }: PlacedFinding): string {
  if (kind === 'broken-group') return name;
  // The message of an undecided rule names the host, and its fix names the cause.
  return [name, path, kind === 'source' || kind === 'facts-unknown' ? mend : message].join('\n');
}

function failing(count: number): string {
  return `${counted(count, 'host gets', 'hosts get')} no answer`;
}

function ofHost(name: string, summary: string, findings: readonly PlacedFinding[]): Details {
  return { subject: 'host', name, summary, findings, actions: FIX_HOST };
}

function ofGroup(
  name: string,
  summary: string,
  findings: readonly PlacedFinding[],
  affected?: SharedFault['affected'],
): Details {
  return { subject: 'group', name, summary, findings, affected, actions: FIX_GROUP };
}
