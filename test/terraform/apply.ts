import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { ROOT, run } from '../support/processes.js';
import { isResource, loadModule, referencesIn, splitReference } from './configuration.js';
import { evaluate, traverse } from './evaluate.js';

/** What each provider computes when it creates a resource. A change to any argument replaces these three. */
const CREATE = {
  null_resource: () => ({}),
  random_id: ({ prefix, byte_length }) => ({ hex: prefix + randomBytes(byte_length).toString('hex') }),
  random_password: ({ length }) => ({
    result: randomBytes(length * 2)
      .toString('base64')
      .replace(/\W/g, '')
      .slice(0, length),
  }),
};

/**
 * Models `terraform apply` on a directory that calls no other module. Gives a function of the inputs, the result
 * of the apply before (`after`), the time (`now`), and the resources to replace (`taint`).
 */
export async function loadApply(path) {
  const { directory, blocks } = await loadModule(join(ROOT, path));
  const named = (kind) => [...blocks.keys()].filter((address) => address.startsWith(kind));

  return function apply(inputs, { after, now = Date.now(), taint = [] } = {}) {
    const state = new Map();
    const changed = [];
    const scope = {
      now,
      resolve(steps) {
        const { address, rest } = splitReference(steps);
        return address === 'path.module' ? directory : traverse(settle(address), rest);
      },
    };

    function settle(address) {
      const body = blocks.get(address);
      const [kind, name] = address.split('.');
      if (kind === 'local') return evaluate(body, scope);
      if (kind === 'var') return name in inputs ? inputs[name] : traverse(body, ['default']);
      if (state.has(address)) return state.get(address);
      const { lifecycle, provisioner: _, count = 1, ...configured } = body;
      const wanted = evaluate(count, scope) === 0 ? undefined : evaluate(configured, scope);
      const ignored = referencesIn(lifecycle).map((steps) => steps.join('.'));
      const before = after?.state.get(address);
      const differs = (key) => !ignored.includes(key) && !isDeepStrictEqual(before?.[key], wanted?.[key]);
      const isChanged = taint.includes(address) || Object.keys(configured).some(differs);
      if (isChanged) changed.push(address);
      state.set(address, isChanged ? wanted && { ...wanted, ...CREATE[kind]?.(wanted) } : before);
      return state.get(address);
    }

    for (const { condition, error_message } of named('var.').flatMap((name) => blocks.get(name).validation ?? [])) {
      if (!evaluate(condition, scope)) throw new Error(error_message);
    }
    for (const address of named('').filter(isResource)) settle(address);
    const outputs = named('output.').map((name) => [name.split('.')[1], evaluate(blocks.get(name).value, scope)]);
    return {
      state,
      changed: changed.sort(),
      outputs: Object.fromEntries(outputs),
      /** What the consul provider would write, as `[path, value]` pairs. */
      keys: [...state.values()].flatMap((resource) => resource?.key ?? []).map(({ path, value }) => [path, value]),
      /** Runs a resource's local-exec step, which sees `self` alone, from the configuration's directory. */
      provision(address, env = {}) {
        const self = { resolve: (steps) => traverse({ self: state.get(address) }, steps) };
        const { when: _, ...step } = blocks.get(address).provisioner['local-exec'][0];
        const { command, environment, interpreter: [program, ...args] = ['/bin/sh', '-c'] } = evaluate(step, self);
        return run(program, [...args, command], { env: { ...env, ...environment }, cwd: directory });
      },
    };
  };
}

/** Writes an apply's keys to a real Consul. */
export async function writeKeys(consul, { keys }) {
  for (const [path, value] of keys) await consul.api('PUT', `kv/${path}`, value);
}
