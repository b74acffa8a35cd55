import { eachInSlices } from '../../base/async/slices.js';
import { isCertname } from '../../base/text/certname.js';
import type { CertificateStatus } from '../../certificates/ca/status.js';
import type { MachineProblem } from '../../certificates/machines/reports.js';
import type { Fleet } from '../../classifier/classifier.js';
import type { HostRecord } from '../../classifier/records.js';
import type { Group } from '../../documents/groups/group-set.js';
import type { Staleness } from '../../store/mirror/documents.js';
import { countMembers, type Reader } from '../lists.js';
import type { CaListing } from './ca-listing.js';
import { addCertificateProblems, type CertificatePolicy } from './certificate-problems.js';
import { addDocumentProblems, addStoreProblems } from './document-problems.js';
import { CA_KINDS, MACHINE_KINDS, TERMINUS_KINDS } from './kinds.js';
import { addMachineProblems } from './machine-problems.js';
import { ProblemList } from './problem-list.js';
import type { CaState, Counts, Overview, ProblemPage, ProblemQuery } from './shapes.js';
import { tallyHosts } from './tallies.js';

/** The part of the fleet that one caller may read, and what is wrong with it. */
interface Scan {
  readonly hosts: readonly HostRecord[];
  readonly groups: readonly Group[];
  readonly statuses: readonly CertificateStatus[] | undefined;
  readonly list: ProblemList;
  readonly counts: Counts;
}

export interface ScanOptions extends Omit<CertificatePolicy, 'needsNoHost'> {
  readonly storeDescription: string;
  /** Undefined while Terraform declares nothing. A list is replaced when its content changes. */
  machineProblems?(): readonly MachineProblem[] | undefined;
}

/** Scans the whole fleet for problems, in slices. Call `Documents.settle` first to see every write. */
export class ProblemScanner {
  readonly #fleet: Fleet;
  readonly #listing: CaListing;
  readonly #options: ScanOptions;
  #last: { readonly inputs: readonly unknown[]; readonly scan: Promise<Scan> } | undefined;

  constructor(fleet: Fleet, listing: CaListing, options: ScanOptions) {
    this.#fleet = fleet;
    this.#listing = listing;
    this.#options = options;
  }

  async overview(reader: Reader, stale: Staleness | undefined): Promise<Overview> {
    const { hosts, groups, statuses, ca, counts } = await this.#scan(reader);
    const certificates = { signed: 0, requested: 0, revoked: 0 };
    await eachInSlices(statuses ?? [], ({ state }) => certificates[state]++);
    const description = this.#options.storeDescription;
    return {
      store: { description, state: stale ? 'stale' : 'ok', reason: stale?.cause.message },
      ca,
      groups: groups.length,
      certificates: statuses && certificates,
      ...(await tallyHosts(hosts)),
      problems: counts,
    };
  }

  async problems(reader: Reader, query: ProblemQuery): Promise<ProblemPage> {
    const { ca, list, counts } = await this.#scan(reader);
    return { counts, ca, ...(await list.page(query)) };
  }

  /**
   * Paging and polling reuse the last scan while it was made from the very same objects. What else it rests on,
   * the clock above all, matters only to certificates, and their list is soon replaced.
   */
  async #scan(reader: Reader): Promise<Scan & { ca: CaState }> {
    const { documents, index, view } = this.#fleet;
    const [{ ca, statuses }, records] = await Promise.all([this.#listing.current(), index.all()]);
    const store = [documents.loss.describe(), ...documents.unreadableHosts.keys()];
    const inputs = ([reader, statuses, this.#options.machineProblems?.(), view.groups(), ...store] as unknown[]).concat(
      records,
    );
    if (this.#last?.inputs.length !== inputs.length || this.#last.inputs.some((input, at) => input !== inputs[at])) {
      this.#last = { inputs, scan: this.#scanAnew(reader, records, statuses) };
    }
    return { ...(await this.#last.scan), ca };
  }

  async #scanAnew(reader: Reader, records: Scan['hosts'], listed: Scan['statuses']): Promise<Scan> {
    const fleet = this.#fleet;
    const hosts = await readable(reader, records);
    const statuses = listed && (await readable(reader, listed));
    const members = reader.mayAll('read') ? undefined : await countMembers(fleet, reader);
    const groups = fleet.view.groups().groups.filter(({ name }) => members?.has(name) ?? true);

    const list = new ProblemList();
    addStoreProblems(list, fleet, reader, this.#options.storeDescription);
    await addDocumentProblems(list, fleet, hosts, groups);
    const machineProblems = this.#options.machineProblems?.();
    await addMachineProblems(list, reader, machineProblems ?? [], this.#options.isReserved);
    const policy = { ...this.#options, needsNoHost: (certname: string): boolean => this.#needsNoHost(certname) };
    if (statuses) await addCertificateProblems(list, policy, hosts, statuses, Date.now());
    const unchecked = [
      ...(statuses ? [] : CA_KINDS),
      ...(machineProblems ? [] : MACHINE_KINDS),
      ...(fleet.sources.sent.inUse ? [] : TERMINUS_KINDS),
    ];
    return { hosts, groups, statuses, list, counts: list.counts(unchecked) };
  }

  /** The service and its callers are not nodes, and a node that a group enrolls, or may enroll, has no key. */
  #needsNoHost(name: string): boolean {
    const { documents, sources, view } = this.#fleet;
    // A host that is lost or unreadable is a problem of its own, and its certificate must not be advised away.
    if (this.#options.isReserved(name) || documents.loss.lost.host.has(name) || documents.unreadableHosts.has(name))
      return true;
    const set = view.groups();
    if (!set.enrolls || !isCertname(name)) return false;
    const selection = sources.selectNow(set, { name }, undefined, sources.remembered(name));
    return !selection || set.unreadable !== undefined || selection.groups.length + selection.undecided.length > 0;
  }
}

async function readable<Named extends { readonly certname: string }>(
  reader: Reader,
  items: readonly Named[],
): Promise<readonly Named[]> {
  if (reader.mayAll('read')) return items;
  const kept: Named[] = [];
  await eachInSlices(items, (item) => reader.may('read', item.certname) && kept.push(item));
  return kept;
}
