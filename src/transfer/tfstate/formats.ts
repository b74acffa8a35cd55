import { Instance } from './instance.js';
import {
  type Attributes,
  isRecord,
  listOf,
  Malformed,
  memberOf,
  membersOf,
  type Resource,
  SENSITIVE,
} from './resource.js';

export type Placed = Omit<Resource, 'attributes'> & { readonly instance?: Instance };

/** The resources and root outputs of a state whose instances have been shrunk. */
export function contentsOf(root: Attributes): { resources: Placed[]; outputs: Attributes } {
  if (typeof root.format_version === 'string') {
    if (!/^[01]\./.test(root.format_version)) throw new Malformed('its format_version is past 1.x');
    const resources = root.values === undefined ? [] : [...resourcesOfTree(memberOf(root.values, 'root_module'))];
    return { resources, outputs: outputsOf(memberOf(root.values, 'outputs')) };
  }
  if (root.version === 4) return { resources: [...resourcesOfInstances(root)], outputs: outputsOf(root.outputs) };
  if (root.version !== 1 && root.version !== 2 && root.version !== 3) {
    throw new Malformed('it has no version from 1 to 4');
  }
  const modules = listOf(root.modules, 'modules', isRecord);
  const top = modules.find(({ path }) => Array.isArray(path) && path.length === 1);
  return { resources: modules.flatMap((module) => [...resourcesOfModule(module)]), outputs: outputsOf(top?.outputs) };
}

/** Version 1 has the bare values. */
function outputsOf(outputs: unknown): Attributes {
  const read = (output: unknown): unknown =>
    isRecord(output) ? (output.sensitive ? SENSITIVE : output.value) : output;
  return Object.fromEntries(membersOf(outputs).map(([name, output]) => [name, read(output)]));
}

/** Versions 1 to 3: a flat list of modules, each with resources keyed as `[data.]TYPE.NAME[.INDEX]`. */
function* resourcesOfModule(module: Attributes): Generator<Placed> {
  if (!Array.isArray(module.path)) throw new Malformed('a module has no path');
  if (!isRecord(module.resources ?? {})) throw new Malformed('the resources of a module are not a map');
  const path = module.path.slice(1).map((name) => `module.${word(name, "a module's name")}`);
  for (const [key, instance] of membersOf(module.resources)) {
    const [, mode, type, name, count] = /^(?:(data)\.)?([^.]+)\.([^.]+)(?:\.(\d+))?$/.exec(key) ?? [];
    if (type === undefined || !isInstance(instance)) throw new Malformed('a resource is not named TYPE.NAME');
    const resource = identify({ mode, type, name, index: count && Number(count) }, path.join('.'));
    if (instance.body) yield { ...resource, instance };
    for (let copy = 0; copy < instance.deposedCopies; copy++) yield { ...resource, role: 'deposed' };
  }
}

/** Version 4: a flat list of resources, each with its instances. */
function* resourcesOfInstances(state: Attributes): Generator<Placed> {
  for (const { module, mode, type, name, instances } of listOf(state.resources, 'resources', isRecord)) {
    for (const instance of listOf(instances, 'instances', isInstance)) {
      yield { ...identify({ mode, type, name, ...instance.identity }, module), instance };
    }
  }
}

/** `terraform show -json`: a tree of modules. */
function* resourcesOfTree(module: unknown): Generator<Placed> {
  if (!isRecord(module)) throw new Malformed('"root_module" is missing');
  for (const instance of listOf(module.resources ?? [], 'resources', isInstance)) {
    // Terraform 0.12 leaves the module and the index out of a resource's own address.
    yield { ...identify(instance.identity, module.address), instance };
  }
  for (const child of listOf(module.child_modules ?? [], 'child_modules', isRecord)) yield* resourcesOfTree(child);
}

function identify({ mode, name, index, deposed_key, ...identity }: Attributes, module: unknown): Placed {
  const type = word(identity.type, "a resource's type");
  const isData = mode === 'data';
  const parts = [module && word(module, "a module's address"), isData && 'data', type, word(name, 'a name')];
  const key = typeof index === 'string' || typeof index === 'number' ? index : undefined;
  const address = parts.filter(Boolean).join('.') + (key === undefined ? '' : `[${JSON.stringify(key)}]`);
  return { address, type, key, role: isData ? 'data' : deposed_key ? 'deposed' : 'managed' };
}

function isInstance(value: unknown): value is Instance {
  return value instanceof Instance;
}

function word(value: unknown, what: string): string {
  if (typeof value === 'string' && value !== '') return value;
  throw new Malformed(`${what} is missing`);
}
