import { isIP } from 'node:net';
import { groupBy } from '../../base/group-by.js';
import { requireHeap } from '../../base/heap.js';
import { listed } from '../../base/text/listed.js';
import { addressAmong } from '../tfstate/address.js';
import type { Declaration } from '../tfstate/ansible.js';
import type { FoundMachine, StateContents } from '../tfstate/find-machines.js';
import type { Inventory } from './inventory.js';
import type { Member } from './member.js';
import { IMPLICIT_GROUPS, type NameRequest, Names } from './names.js';

/** What each host takes while the names are settled. */
const HEAP_PER_HOST = 600;

type RealMachine = Exclude<FoundMachine, { outcome: 'skipped' }>;

/** One host of the inventory: a machine, the `ansible_host` resources with its name, or both. */
interface Host {
  readonly wanted: string;
  readonly state: StateContents;
  readonly parts: [RealMachine, ...RealMachine[]];
}

/** Adds the machines and the declared groups of the states, and gives the warnings. */
export function fillFromStates(inventory: Inventory, states: readonly StateContents[]): string[] {
  const { members, warnings } = membersOfStates(states);
  for (const member of members) inventory.addHost(member);
  for (const { label, ansible } of states) {
    for (const group of ansible.groups.values()) {
      for (const child of inventory.declareGroup(group)) {
        warnings.push(
          `${label}: ${child} contains ${group.name}, so it cannot be its child; remove it from "children"`,
        );
      }
    }
    if (ansible.incomplete.length > 0) {
      const fix = 'give Ansible its secrets in another way, such as Ansible Vault';
      warnings.push(`${label}: left out what is sensitive in ${listed(ansible.incomplete)}; ${fix}`);
    }
  }
  return warnings;
}

/** Every machine of the states, each under a name of its own. */
export function membersOfStates(states: readonly StateContents[]): { members: Iterable<Member>; warnings: string[] } {
  requireHeap(
    'the inventory',
    states.reduce((sum, { machines }) => sum + machines.length * HEAP_PER_HOST, 0),
  );
  const names = new Names(() => false);
  const warnings: string[] = [];
  const hosts = hostsIn(states);
  const requests = new Map<Host, NameRequest>();
  for (const [wanted, sharers] of groupBy(hosts, (host) => host.wanted)) {
    const idOf = stableIdFor(sharers);
    for (const host of sharers) {
      const request = { id: idOf(host), wanted, rank: host.parts[0].declaration ? 2 : host.parts[0].name ? 1 : 0 };
      requests.set(host, request);
      names.add(request);
    }
    if (sharers.length === 1) continue;
    const places = sharers.map(
      ({ parts, state }) => parts[0].resource + (states.length > 1 ? ` in ${state.label}` : ''),
    );
    const fix = 'give each machine its own Name or puppet_certname tag, or map "name"';
    warnings.push(`${listed(places)} share the name ${wanted}, so a suffix tells them apart; ${fix}`);
  }
  const unnamed = hosts.filter(({ parts: [found] }) => found.name === undefined && found.document);
  if (unnamed.length > 0) {
    const places = listed(unnamed.map(({ parts, wanted }) => `${parts[0].resource} as ${wanted}`));
    warnings.push(`listed ${places}, for want of a name that is a host name; a puppet_certname tag gives one`);
  }
  return { members: eachMember(requests, names), warnings };
}

function* eachMember(requests: ReadonlyMap<Host, NameRequest>, names: Names): Generator<Member> {
  for (const [host, request] of requests) {
    requireHeap('the inventory');
    yield memberOf(names.of(request), host);
  }
}

/** A machine with no usable name goes by its resource's address. */
function hostsIn(states: readonly StateContents[]): Host[] {
  const all = states.flatMap((state) =>
    state.machines.flatMap((found): Host | [] => {
      if (found.outcome === 'skipped') return [];
      const place = states.length > 1 ? `${state.label} ${found.resource}` : found.resource;
      const fallback = found.outcome === 'faulty' ? found.fallbackName : undefined;
      return { wanted: found.name ?? fallback ?? found.declaration?.name ?? place, state, parts: [found] };
    }),
  );
  return [...groupBy(all, ({ wanted }) => wanted).values()].flatMap(joinDeclarations);
}

/**
 * Joins the `ansible_host` resources of one name to each other and to the machine of that name. Where they cannot all
 * be one host, as with a workspace for each stage, only those of one state are joined, and then those of one address.
 */
function joinDeclarations(sharers: readonly Host[]): Host[] {
  const machines = sharers.filter(({ parts }) => !parts[0].declaration);
  const declared = sharers.filter(({ parts }) => parts[0].declaration);
  const [first, ...more] = [...machines, ...declared];
  if (!first || declared.length === 0) return machines;
  if (machines.length > 1 || new Set(declared.flatMap(({ parts }) => parts[0].address ?? [])).size > 1) {
    const ways = [groupBy(sharers, ({ state }) => state), groupBy(sharers, ({ parts }) => parts[0].address)];
    const split = ways.find(({ size }) => size > 1);
    return split ? [...split.values()].flatMap(joinDeclarations) : [...sharers];
  }
  // Playbooks and host_vars spell the name as its declaration does.
  const written = first.parts[0].declaration?.name;
  const wanted = written?.toLowerCase() === first.wanted ? written : first.wanted;
  return [{ ...first, wanted, parts: [first.parts[0], ...more.map(({ parts }) => parts[0])] }];
}

/** The least that tells the hosts apart, so that a suffix outlasts a rebuilt machine and a moved file. */
function stableIdFor(sharers: readonly Host[]): (host: Host) => string {
  const byResource = ({ parts }: Host): string => parts[0].resource;
  const byLineage = (host: Host): string => `${host.state.lineage} ${byResource(host)}`;
  const byFile = (host: Host): string => `${host.state.label} ${byResource(host)}`;
  const isDistinct = (idOf: (host: Host) => string): boolean => new Set(sharers.map(idOf)).size === sharers.length;
  return [byResource, byLineage, byFile].find(isDistinct) ?? ((host) => `${byFile(host)} ${sharers.indexOf(host)}`);
}

function memberOf(name: string, { parts, wanted }: Host): Member {
  const declarations = parts.flatMap(({ declaration }): Declaration | [] => declaration ?? []);
  const variables = new Map(declarations.flatMap((declaration) => [...declaration.variables]));
  const address =
    addressAmong([variables.get('ansible_host')], false) ??
    parts.findLast((part) => part.address !== undefined)?.address ??
    (isIP(wanted) ? wanted : undefined);
  const meta = new Map(parts[0].document?.meta);
  if (address !== undefined) meta.set('address', address);
  const documents = parts.flatMap(({ document }) => document ?? []);
  const broken = parts.find(({ document }) => !document);
  if (broken?.outcome === 'faulty') return { name, meta, reason: broken.reason };

  if (variables.get('ansible_host') === address) variables.delete('ansible_host');
  // The mapping's values come last, so that the state cannot supply the value of a name that is trusted.
  const constants = parts.flatMap(({ constants, document }) =>
    [...(document?.parameters ?? [])].filter(([key]) => constants.includes(key)),
  );
  return {
    name,
    meta,
    classification: {
      classes: new Map(documents.flatMap(({ classes }) => [...classes])),
      parameters: new Map([...variables, ...documents.flatMap(({ parameters }) => [...parameters]), ...constants]),
      environment: documents.find(({ environment }) => environment !== undefined)?.environment,
    },
    groups: [
      ...documents.flatMap(({ groups }) => groups),
      ...declarations.flatMap(({ groups }) => groups).filter((group) => !IMPLICIT_GROUPS.includes(group)),
    ],
    trusted: constants.map(([key]) => key),
  };
}
