import { Failure } from '../../base/failure.js';
import { isCertname } from '../../base/text/certname.js';
import { readHost } from '../../documents/host.js';
import type { HostDocument } from '../../documents/types.js';
import { renderYaml } from '../../documents/yaml/render.js';
import type { Value } from '../../documents/yaml/value.js';
import { Selector } from './attribute-path.js';
import { Machine, type Naming } from './machine.js';
import { MACHINE_TYPES } from './machine-types.js';
import type { Mapping, Rules } from './mapping.js';
import type { Resource, State } from './resource.js';

/** What became of one resource of a machine type. A `faulty` one is a real machine that cannot be a host as it is. */
export type FoundMachine = { readonly resource: string } & (
  | { readonly outcome: 'machine'; readonly name: string; readonly document: HostDocument }
  | {
      readonly outcome: 'faulty';
      readonly name?: string;
      readonly address?: string;
      readonly reason: string;
      /** Whether it was meant for Puppet, by its tags or by the mapping. */
      readonly tagged: boolean;
    }
  | { readonly outcome: 'skipped'; readonly name?: undefined; readonly reason: string }
);

/** All that is kept of a state: nothing here refers back to its attributes. */
export interface StateContents extends Omit<State, 'resources'> {
  readonly machines: readonly FoundMachine[];
  /** The address of every live resource, machine or not. */
  readonly present: ReadonlySet<string>;
  /** How many live resources there are of each type that is not known as a machine. */
  readonly otherTypes: ReadonlyMap<string, number>;
  /** The mapping's paths that no machine has, which are probably misspelt. */
  readonly unmatchedPaths: readonly string[];
}

export function findMachines({ resources, ...state }: State, mapping: Mapping, naming: Naming): StateContents {
  const selector = new Selector(resources);
  const machines: FoundMachine[] = [];
  const present = new Set<string>();
  const otherTypes = new Map<string, number>();
  for (const resource of resources) {
    const { type, role, address } = resource;
    if (role === 'managed') present.add(address);
    if (MACHINE_TYPES.has(type) || mapping.types.has(type)) {
      machines.push(readMachine(resource, rulesFor(type, mapping), selector, naming));
    } else if (role === 'managed') {
      otherTypes.set(type, (otherTypes.get(type) ?? 0) + 1);
    }
  }
  const unmatchedPaths = [mapping.defaults, ...mapping.types.values()]
    .flatMap(({ name, address, tags, groups, parameters }) => [
      name,
      address,
      tags,
      groups,
      ...(parameters?.values() ?? []),
    ])
    .flatMap((paths = []) => (paths.every((path) => selector.isUnmatched(path)) ? paths : []));
  return { ...state, machines, present, otherTypes, unmatchedPaths: [...new Set(unmatchedPaths)] };
}

/** Throws when two machines have one name and `matters` holds for either. */
export function refuseDuplicateNames(
  states: readonly StateContents[],
  matters: (found: FoundMachine) => boolean,
): void {
  const claims = new Map<string, { places: string[]; matters: boolean }>();
  for (const { label, machines } of states) {
    for (const found of machines) {
      if (found.name === undefined) continue;
      const claim = claims.get(found.name) ?? { places: [], matters: false };
      claim.places.push(states.length > 1 ? `${found.resource} in ${label}` : found.resource);
      claim.matters ||= matters(found);
      claims.set(found.name, claim);
    }
  }
  const clashes = [...claims].filter(([, claim]) => claim.matters && claim.places.length > 1);
  if (clashes.length === 0) return;
  const some = (items: string[], joint: string): string =>
    [...items.slice(0, 5), ...(items.length > 5 ? [`${items.length - 5} more`] : [])].join(joint);
  const told = clashes.map(([name, { places }]) => `${name} is the name of ${some(places, ' and ')}`);
  const fix = 'give each machine its own Name or puppet_certname tag, or map "name" to another attribute';
  throw new Failure('conflict', `${some(told, '; ')}; ${fix}`);
}

function rulesFor(type: string, { defaults, types }: Mapping): Rules {
  const own = types.get(type);
  return { ...defaults, ...own, parameters: new Map([...(defaults.parameters ?? []), ...(own?.parameters ?? [])]) };
}

function readMachine(source: Resource, rules: Rules, selector: Selector, naming: Naming): FoundMachine {
  const resource = source.address;
  const skip = (reason: string): FoundMachine => ({ outcome: 'skipped', resource, reason });
  if (source.role === 'data') return skip('it is a data source');
  if (source.role === 'deposed') return skip('it is a deposed instance');
  if (rules.filter === false) return skip('the mapping leaves its type out');

  const type = MACHINE_TYPES.get(source.type) ?? { name: [], address: [], tags: [] };
  const machine = new Machine(source.attributes(), type, rules, selector);
  const address = machine.address(naming);
  let name: string | undefined;
  try {
    const failed = machine.failedFilter();
    if (failed !== undefined) return skip(`it does not pass the mapping's filter on ${failed}`);
    const written = machine.name(naming);
    if (written === undefined || !isCertname(written)) {
      const cause = written === undefined ? 'it has no name' : 'its name is not a certname';
      throw new Failure('invalid', `${cause}; add a puppet_certname tag, or map "name"`);
    }
    name = written;
    return { outcome: 'machine', resource, name, document: documentOf(machine, address) };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return { outcome: 'faulty', resource, name, address, reason: error.message, tagged: machine.isTagged() };
  }
}

/** The result is validated as any host is. The findings can quote values, so only their path and fix are passed on. */
function documentOf(machine: Machine, address: string | undefined): HostDocument {
  const meta = new Map<string, Value>(address === undefined ? [] : [['address', address]]).set('tags', machine.tags());
  const reading = readHost(Buffer.from(renderYaml(machine.classification().set('meta', meta))));
  if (reading.outcome === 'valid') return reading.document;
  const [fault] = reading.errors;
  throw new Failure('invalid', `the value for ${fault?.path ?? 'its document'} is not valid; ${fault?.mend}`);
}
