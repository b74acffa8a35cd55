import { eachInSlices, GENTLE } from '../base/async/slices.js';
import type { Fleet } from '../classifier/classifier.js';
import type { HostRecord } from '../classifier/records.js';
import type { Sources } from '../classifier/sources/sources.js';
import type { GroupSet } from '../documents/groups/group-set.js';
import { readStoredHost, type StoredHost } from '../documents/groups/resolve.js';
import { NOT_YET } from '../documents/groups/rule.js';
import { select } from '../documents/groups/selection.js';
import type { DocumentFolder, Entry } from '../store/store.js';
import { byLowerName } from './by-lower-name.js';
import { mayListOneOf, type Reach } from './reach.js';
import { linkGroups } from './validate/validator.js';

/** The nodes of today, on which a change has its impact. */
export interface Population {
  readonly unknownNode: Fleet['unknownNode'];
  readonly sources: Pick<Sources, 'selectNow' | 'walk'>;
  /** False where no facts or certificates can be asked for, so that the rules on them are left undecided. */
  readonly hasSources: boolean;
  readonly groups: GroupSet;
  /** Has what the rules of a change read kept from now on, so that trying it again later can tell more. */
  want?(set: GroupSet): void;
  locate(folder: DocumentFolder, name: string): string;
  hostOf(certname: string): StoredHost | undefined;
  /** What is already known of a host, which can spare parsing it. */
  recordOf(certname: string): HostRecord | undefined;
  /** The certnames of the known nodes that are in reach, and possibly of others. */
  within(reach: Reach, withKeyless: boolean): Promise<string[]>;
}

/** The nodes as a service knows them. Those with no host key count if they have facts or have been looked up. */
export function populationOf({ documents, index, keyless, sources, view, unknownNode }: Fleet): Population {
  return {
    unknownNode,
    sources,
    hasSources: true,
    groups: view.groups(),
    want: (set) => sources.sent.want(set),
    locate: (folder, name) => documents.locate(folder, name),
    hostOf(certname): StoredHost | undefined {
      const entry = documents.hosts.find(certname);
      return entry && view.host(entry);
    },
    recordOf(certname): HostRecord | undefined {
      const entry = documents.hosts.find(certname);
      return entry && index.lastRecordOf(entry);
    },
    async within(reach, withKeyless): Promise<string[]> {
      const records = await index.all();
      // A list that grew to this size would leave three times as much garbage.
      const names = new Array<string>(records.length);
      let found = 0;
      const visit = ({ certname, summary, problem }: HostRecord): void => {
        if (problem?.kind !== 'invalid' && reach.includes(certname, summary.listed ?? [])) names[found++] = certname;
      };
      await eachInSlices(records, visit, GENTLE);
      names.length = found;
      if (!withKeyless) return names;
      const known = [...keyless.names(), ...(await sources.names())];
      const unstored = new Set<string>();
      await eachInSlices(known, (certname) => documents.hosts.find(certname) || unstored.add(certname));
      await eachInSlices(unstored, (certname) => reach.includes(certname, undefined) && names.push(certname));
      return names;
    },
  };
}

/** The nodes that a store's documents tell of, with no service. */
export function storedPopulation(
  entries: Readonly<Record<DocumentFolder, readonly Entry[]>>,
  locate: Population['locate'],
): Population {
  const hosts = byLowerName(entries.host);
  return {
    unknownNode: 'error',
    sources: {
      selectNow: select,
      walk: async (names, attempt): Promise<void> => {
        for (const name of names) attempt(name, { facts: () => NOT_YET, certificate: () => undefined });
      },
    },
    hasSources: false,
    groups: linkGroups(entries.group.map(({ name, bytes }) => ({ name, bytes, location: locate('group', name) }))),
    locate,
    hostOf(certname): StoredHost | undefined {
      const entry = hosts.get(certname);
      return entry && readStoredHost(entry.name, locate('host', entry.name), entry.bytes);
    },
    recordOf: () => undefined,
    async within(reach): Promise<string[]> {
      const mayList = mayListOneOf(reach.groups);
      return [...hosts].flatMap(([name, { bytes }]) => (reach.includes(name, []) || mayList(bytes) ? name : []));
    },
  };
}
