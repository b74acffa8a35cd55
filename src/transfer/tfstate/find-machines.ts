import { Failure } from '../../base/failure.js';
import { requireHeap } from '../../base/heap.js';
import { isCertname } from '../../base/text/certname.js';
import { readHost } from '../../documents/host.js';
import type { HostDocument } from '../../documents/types.js';
import { renderYaml } from '../../documents/yaml/render.js';
import type { Value } from '../../documents/yaml/value.js';
import { ANSIBLE_ATTRIBUTES, type Declaration, type Declarations, declarationsIn } from './ansible.js';
import { attributesOn, Selector } from './attribute-path.js';
import { LOOK_ALIKE_ATTRIBUTES, looksLikeMachine } from './look-alikes.js';
import { Machine, type Naming } from './machine.js';
import { MACHINE_TYPES, pathsOfType } from './machine-types.js';
import { type Mapping, rulesFor, valuePathsIn } from './mapping.js';
import type { Attributes, Resource, State } from './resource.js';

interface Real {
  readonly address?: string;
  /** Set for an `ansible_host`, which may describe a machine that another resource makes. */
  readonly declaration?: Declaration;
  /** Whether it is an `ansible_host` that nothing classifies for Puppet. */
  readonly ansibleOnly: boolean;
  /** The parameters whose values are the mapping's own, and not the state's. */
  readonly constants: readonly string[];
}

/** What became of one resource of a machine type. A `faulty` one is a real machine that cannot be a host as it is. */
export type FoundMachine = { readonly resource: string } & (
  | (Real & { readonly outcome: 'machine'; readonly name: string; readonly document: HostDocument })
  | (Real & {
      readonly outcome: 'faulty';
      readonly name?: string;
      readonly reason: string;
      /** Whether it was meant for Puppet, by its tags or by the mapping. */
      readonly tagged: boolean;
      /** Set when only a certname is lacking, which an inventory can do without. */
      readonly document?: HostDocument;
      readonly fallbackName?: string;
    })
  | { readonly outcome: 'skipped'; readonly name?: undefined; readonly reason: string }
);

/** All that is kept of a state: nothing here refers back to its attributes. */
export interface StateContents extends Omit<State, 'resources' | 'outputs'> {
  readonly machines: readonly FoundMachine[];
  readonly ansible: Omit<Declarations, 'hosts'>;
  /** The address of every live resource, machine or not. */
  readonly present: ReadonlySet<string>;
  /** How many live resources there are of each unknown type that may be a machine. */
  readonly lookAlikes: ReadonlyMap<string, number>;
  /** The mapping's paths that no machine has, which are probably misspelt. */
  readonly unmatchedPaths: readonly string[];
}

/** The attributes that `findMachines` may read. */
export function attributesNeeded(mapping: Mapping): Set<string> {
  const filters = [mapping.defaults, ...mapping.types.values()].flatMap(({ filter }) => [
    ...(filter || new Map()).keys(),
  ]);
  const paths = [...[...MACHINE_TYPES.values()].flatMap(pathsOfType), ...valuePathsIn(mapping).flat(), ...filters];
  return new Set([...paths.flatMap(attributesOn), ...ANSIBLE_ATTRIBUTES, ...LOOK_ALIKE_ATTRIBUTES]);
}

export function findMachines({ resources, outputs, ...state }: State, mapping: Mapping, naming: Naming): StateContents {
  const { hosts, ...ansible } = declarationsIn(resources);
  const context = { selector: new Selector(resources), naming, outputs, hosts, mapping };
  const machines: FoundMachine[] = [];
  const present = new Set<string>();
  const lookAlikes = new Map<string, number>();
  for (const resource of resources) {
    const { type, role, address } = resource;
    if (role === 'managed') present.add(address);
    if (MACHINE_TYPES.has(type) || mapping.types.has(type)) {
      requireHeap(state.label);
      machines.push(readMachine(resource, context));
    } else if (role === 'managed' && looksLikeMachine(resource)) {
      lookAlikes.set(type, (lookAlikes.get(type) ?? 0) + 1);
    }
  }
  const unmatched = valuePathsIn(mapping).filter((paths) => paths.every((path) => context.selector.isUnmatched(path)));
  return { ...state, machines, ansible, present, lookAlikes, unmatchedPaths: [...new Set(unmatched.flat())] };
}

interface Context extends Pick<Declarations, 'hosts'> {
  readonly selector: Selector;
  readonly mapping: Mapping;
  readonly naming: Naming;
  readonly outputs: Attributes;
}

function readMachine(source: Resource, { selector, mapping, naming, outputs, hosts }: Context): FoundMachine {
  const rules = rulesFor(source.type, mapping);
  const resource = source.address;
  const skip = (reason: string): FoundMachine => ({ outcome: 'skipped', resource, reason });
  if (source.role === 'data') return skip('it is a data source');
  if (source.role === 'deposed') return skip('it is a deposed instance');
  if (rules.filter === false) return skip('the mapping leaves its type out');

  const type = MACHINE_TYPES.get(source.type) ?? { name: [], address: [], tags: [] };
  const machine = new Machine({ ...source.attributes, $outputs: outputs, $key: source.key }, type, rules, selector);
  if (machine.isTemplate()) return skip('it is a template');
  const real = {
    resource,
    address: machine.address(naming),
    ansibleOnly: source.type === 'ansible_host' && !mapping.types.has(source.type) && !machine.isTagged(),
    declaration: hosts.get(resource),
    constants: [...(rules.parameters ?? [])].flatMap(([name, rule]) => ('constant' in rule ? name : [])),
  };
  let name: string | undefined;
  let fallbackName: string | undefined;
  try {
    const failed = machine.failedFilter();
    if (failed !== undefined) return skip(`it does not pass the mapping's filter on ${failed}`);
    const written = machine.name(naming);
    if (written !== undefined && isCertname(written)) name = written;
    else fallbackName = machine.fallbackName(naming);
    const document = documentOf(machine, real.address);
    if (name !== undefined) return { outcome: 'machine', ...real, name, document };
    const cause = written === undefined ? 'it has no name' : 'its name is not a certname';
    const reason = `${cause}; add a puppet_certname tag, or map "name"`;
    return { outcome: 'faulty', ...real, fallbackName, document, reason, tagged: machine.isTagged() };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return { outcome: 'faulty', ...real, name, fallbackName, reason: error.message, tagged: machine.isTagged() };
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
