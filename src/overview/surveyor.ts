import { eachInSlices } from '../async/slices.js';
import type { CertificateStatus } from '../ca/status.js';
import type { Fleet } from '../classifier/classifier.js';
import type { HostRecord } from '../classifier/records.js';
import { countMembers, type Reader } from '../fleet/lists.js';
import type { Group } from '../groups/group-set.js';
import type { Staleness } from '../mirror/documents.js';
import { isCertname } from '../text/certname.js';
import type { CaListing } from './ca-listing.js';
import { addCertificateProblems, type CertificatePolicy } from './certificate-problems.js';
import { addDocumentProblems } from './document-problems.js';
import { CA_KINDS } from './kinds.js';
import { ProblemList } from './problem-list.js';
import type { CaState, Counts, Overview, ProblemPage, ProblemQuery } from './shapes.js';
import { tallyHosts } from './tallies.js';

/** The part of the fleet that one caller may read, and what is wrong with it. */
interface Survey {
  readonly hosts: readonly HostRecord[];
  readonly groups: readonly Group[];
  readonly statuses: readonly CertificateStatus[] | undefined;
  readonly ca: CaState;
  readonly list: ProblemList;
  readonly counts: Counts;
}

export interface SurveyOptions extends Omit<CertificatePolicy, 'needsNoHost'> {
  readonly storeDescription: string;
}

/** Looks over the whole fleet, in slices. Call `Documents.settle` first to see every write. */
export class Surveyor {
  readonly #fleet: Fleet;
  readonly #listing: CaListing;
  readonly #options: SurveyOptions;

  constructor(fleet: Fleet, listing: CaListing, options: SurveyOptions) {
    this.#fleet = fleet;
    this.#listing = listing;
    this.#options = options;
  }

  async overview(reader: Reader, stale: Staleness | undefined): Promise<Overview> {
    const { hosts, groups, statuses, ca, counts } = await this.#survey(reader);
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
    const { ca, list, counts } = await this.#survey(reader);
    return { counts, ca, ...(await list.page(query)) };
  }

  async #survey(reader: Reader): Promise<Survey> {
    const fleet = this.#fleet;
    const [listed, records] = await Promise.all([this.#listing.current(), fleet.index.all()]);
    const hosts = await readable(reader, records);
    const statuses = listed.statuses && (await readable(reader, listed.statuses));
    const members = reader.mayAll('read') ? undefined : await countMembers(fleet, reader);
    const groups = fleet.view.groups().groups.filter(({ name }) => members?.has(name) ?? true);

    const list = new ProblemList();
    await addDocumentProblems(list, fleet, hosts, groups);
    const policy = { ...this.#options, needsNoHost: (certname: string): boolean => this.#needsNoHost(certname) };
    if (statuses) await addCertificateProblems(list, policy, hosts, statuses, Date.now());
    return { hosts, groups, statuses, ca: listed.ca, list, counts: list.counts(statuses ? [] : CA_KINDS) };
  }

  /** The service and its callers are no nodes, and a node that a group enrolls, or may enroll, has no key. */
  #needsNoHost(name: string): boolean {
    const { sources, view } = this.#fleet;
    if (this.#options.isReserved(name)) return true;
    const set = view.groups();
    if (!set.enrolls || !isCertname(name)) return false;
    const selection = sources.selectNow(set, { name }, undefined, () => sources.trusted.recall(name));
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
