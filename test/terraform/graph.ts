import { join } from 'node:path';
import { loadModule, referencesIn, splitReference } from './configuration.js';

/** `destroy` is the keyword of a provisioner's `when`. */
const BUILT_IN = ['self', 'each', 'count', 'path', 'destroy'];

/** A block's references to other blocks. Types and `ignore_changes` only look like references. */
export function dependenciesOf(address, body) {
  if (address.startsWith('var.')) return [];
  return referencesIn(body?.lifecycle ? { ...body, lifecycle: null } : body)
    .filter(([first]) => !BUILT_IN.includes(first))
    .map(splitReference);
}

/**
 * What each object depends on, through every module called, as Terraform draws it: a module's variables and outputs
 * are nodes of their own, and a reference that names no single output waits for the whole module.
 */
export async function buildGraph(directory, at = '', graph = new Map()) {
  const { blocks } = await loadModule(directory);
  const edges = (address, body) =>
    dependenciesOf(address, body).map(({ address: target, rest: [output] }) =>
      target.startsWith('module.') && output ? `${at}${target}/output.${output}` : at + target,
    );
  for (const [address, body] of blocks) {
    if (!address.startsWith('module.')) {
      graph.set(at + address, edges(address, body));
      continue;
    }
    const inside = `${at}${address}/`;
    const { source, for_each, ...inputs } = body;
    await buildGraph(join(directory, source), inside, graph);
    const members = [...graph.keys()].filter((name) => name.startsWith(inside));
    for (const member of members) graph.get(member).push(...edges(address, { for_each }));
    for (const [name, value] of Object.entries(inputs))
      graph.get(`${inside}var.${name}`)?.push(...edges(address, { value }));
    graph.set(at + address, members);
  }
  return graph;
}

/** Everything that an object waits for, directly or not. */
export function ancestorsOf(graph, name) {
  const found = new Set(graph.get(name));
  for (const ancestor of found) for (const next of graph.get(ancestor) ?? []) found.add(next);
  return found;
}

export function cyclicIn(graph) {
  return [...graph.keys()].filter((name) => ancestorsOf(graph, name).has(name));
}
