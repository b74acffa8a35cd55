import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { getExpressionAst, parse } from '@cdktf/hcl2json';

/** A parsed attribute. `source` is the text that its nodes' ranges point into. */
export class Expression {
  constructor(source, root) {
    Object.assign(this, { source, root });
  }
}

/**
 * The .tf files of one directory, read by HashiCorp's parser. `blocks` maps addresses such as `var.certname`,
 * `local.token`, `output.cloud_init`, `module.puppet`, `data.http.node` and `consul_keys.host` to their bodies.
 */
export async function loadModule(directory) {
  const blocks = new Map();
  const settings = [];
  const add = async (address, ...bodies) => {
    if (blocks.has(address) || bodies.length > 1) throw new Error(`${directory} declares ${address} twice`);
    blocks.set(address, await withExpressions(bodies[0]));
  };
  for (const file of readdirSync(directory).filter((name) => name.endsWith('.tf'))) {
    const parsed = await parse(file, readFileSync(join(directory, file), 'utf8'));
    const { terraform = [], locals = [], resource = {}, data = {}, ...named } = parsed;
    settings.push(...terraform);
    for (const [name, value] of locals.flatMap(Object.entries)) await add(`local.${name}`, value);
    const types = [...Object.entries(resource), ...Object.entries(data).map(([type, all]) => [`data.${type}`, all])];
    for (const [kind, all] of [...Object.entries(named), ...types]) {
      for (const [name, bodies] of Object.entries(all)) {
        await add(`${kind === 'variable' ? 'var' : kind}.${name}`, ...bodies);
      }
    }
  }
  return { directory, blocks, settings };
}

/** The parser gives every expression as a template, which is parsed again here as a heredoc. */
async function withExpressions(value) {
  if (typeof value === 'string' && /[$%]\{/.test(value)) {
    const source = `<<END_OF_TEMPLATE\n${value}\nEND_OF_TEMPLATE\n`;
    return new Expression(source, await getExpressionAst('attribute', source));
  }
  if (typeof value !== 'object' || value === null) return value;
  const entries = [];
  for (const [key, item] of Object.entries(value)) entries.push([key, await withExpressions(item)]);
  return Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries);
}

/** Every syntax node in a body, each with the names that enclosing `for` expressions bind. */
export function nodesIn(value) {
  const below = (node, bound) => {
    const inner = node.type === 'for' ? [...bound, node.meta.keyVar, node.meta.valVar] : bound;
    return [{ node, bound }, ...node.children.flatMap((child) => below(child, inner))];
  };
  if (value instanceof Expression) return below(value.root, []);
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(nodesIn) : [];
}

/** Each reference in a body, as its steps: `['var', 'certname']`. */
export function referencesIn(value) {
  return nodesIn(value)
    .filter(({ node, bound }) => node.type === 'scopeTraversal' && !bound.includes(node.meta.traversal[0].segment))
    .map(({ node }) => node.meta.traversal.map((step) => step.segment));
}

/** The block that a reference names, and the steps that follow. */
export function splitReference(steps) {
  const length = steps[0] === 'data' ? 3 : 2;
  return { address: steps.slice(0, length).join('.'), rest: steps.slice(length) };
}

export function isResource(address) {
  return !/^(var|local|output|module|provider)\./.test(address);
}
