import { unflatten } from './flatmap.js';
import { type Attributes, isRecord, MAX_DEPTH, membersOf, type Resource } from './resource.js';
import { conceal, pathsInShowJson, pathsInState } from './sensitive.js';

/** A part of the state has the wrong shape. Passing over it would let `--prune` remove the machines in it. */
export class Malformed extends Error {}

/** Versions 1 to 3: a flat list of modules, each with resources keyed as `[data.]TYPE.NAME[.INDEX]`. */
export function* resourcesOfModules(state: Attributes): Generator<Resource> {
  for (const module of records(state.modules, 'modules')) {
    if (!Array.isArray(module.path)) throw new Malformed('a module has no path');
    if (!isRecord(module.resources ?? {})) throw new Malformed('the resources of a module are not a map');
    const prefix = module.path.slice(1).map((name) => `module.${word(name, "a module's name")}.`);
    for (const [key, resource] of membersOf(module.resources)) {
      const [, data, type, name, index] = /^(data\.)?([^.]+)\.([^.]+)(?:\.(\d+))?$/.exec(key) ?? [];
      if (type === undefined || !isRecord(resource)) throw new Malformed('a resource is not named TYPE.NAME');
      const address = `${prefix.join('')}${data ?? ''}${type}.${name}${index === undefined ? '' : `[${index}]`}`;
      // The oldest states keep a tainted machine apart from the primary one, though it still exists.
      const current = resource.primary ?? records(resource.tainted ?? [], 'tainted')[0];
      if (isRecord(current)) {
        const attributes = (): Attributes => ({ id: current.id, ...unflatten(current.attributes) });
        yield { address, type, role: data ? 'data' : 'managed', attributes };
      }
      for (const _ of membersOf(resource.deposed)) yield { address, type, role: 'deposed', attributes: () => ({}) };
    }
  }
}

/** Version 4: a flat list of resources, each with its instances. */
export function* resourcesOfInstances(state: Attributes): Generator<Resource> {
  for (const resource of records(state.resources, 'resources')) {
    for (const instance of records(resource.instances, 'instances')) {
      const attributes = (): Attributes =>
        isRecord(instance.attributes)
          ? conceal(instance.attributes, pathsInState(instance.sensitive_attributes))
          : unflatten(instance.attributes_flat);
      yield { ...identify(resource, resource.module, instance.index_key, instance.deposed), attributes };
    }
  }
}

/** `terraform show -json`: a tree of modules. */
export function* resourcesOfTree(module: unknown, depth = 0): Generator<Resource> {
  if (!isRecord(module)) throw new Malformed('"root_module" is missing');
  if (depth > MAX_DEPTH) throw new Malformed(`modules nest past the limit of ${MAX_DEPTH} levels`);
  for (const resource of records(module.resources ?? [], 'resources')) {
    const attributes = (): Attributes =>
      isRecord(resource.values) ? conceal(resource.values, pathsInShowJson(resource.sensitive_values)) : {};
    // Terraform 0.12 leaves the module and the index out of a resource's own address.
    yield { ...identify(resource, module.address, resource.index, resource.deposed_key), attributes };
  }
  for (const child of records(module.child_modules ?? [], 'child_modules')) yield* resourcesOfTree(child, depth + 1);
}

function identify(resource: Attributes, module: unknown, key: unknown, deposed: unknown): Omit<Resource, 'attributes'> {
  const type = word(resource.type, "a resource's type");
  const isData = resource.mode === 'data';
  const parts = [module && word(module, "a module's address"), isData && 'data', type, word(resource.name, 'a name')];
  const index = typeof key === 'string' || typeof key === 'number' ? `[${JSON.stringify(key)}]` : '';
  const role = isData ? 'data' : deposed ? 'deposed' : 'managed';
  return { address: parts.filter(Boolean).join('.') + index, type, role };
}

function records(list: unknown, name: string): Attributes[] {
  if (Array.isArray(list) && list.every(isRecord)) return list;
  throw new Malformed(`"${name}" is not a list of objects`);
}

function word(value: unknown, what: string): string {
  if (typeof value === 'string' && value !== '') return value;
  throw new Malformed(`${what} is missing`);
}
