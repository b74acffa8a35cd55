import type { Value } from '../../documents/yaml/value.js';
import { type Format, renderKey, renderValue } from './values.js';

export interface RenderedGroup {
  readonly name: string;
  readonly hosts: readonly string[];
  readonly children: readonly string[];
  readonly variables?: ReadonlyMap<string, Value>;
}

/** How one format lays out an inventory: every host with its variables, then every group. Names need no escaping. */
export interface Layout {
  readonly mediaType: string;
  readonly opening: string;
  host(alias: string, variables: ReadonlyMap<string, Value>, first: boolean): string;
  readonly middle: string;
  /** In small pieces, since a group may hold the whole fleet. */
  group(group: RenderedGroup): Iterable<string>;
  readonly closing: string;
}

const BANNER = '# Written by puppet-enc inventory.\n';

/** What `--host` prints, and a host's entry in JSON and YAML. */
export function renderVariables(variables: ReadonlyMap<string, Value>, format: 'json' | 'yaml'): string {
  return `{${[...variables].map(([name, value]) => `${renderKey(name, format)}: ${renderValue(value, format)}`).join(', ')}}`;
}

const JSON_LAYOUT: Layout = {
  mediaType: 'application/json',
  opening: '{\n  "_meta": {"hostvars": {',
  host: (alias, variables, first) => `${first ? '' : ','}\n    "${alias}": ${renderVariables(variables, 'json')}`,
  middle: '\n  }}',
  // Ansible takes a group with neither of these keys for a host.
  *group({ name, hosts, children, variables }) {
    const item = (one: string, at: number): string => `${at > 0 ? ', ' : ''}"${one}"`;
    yield* section(`,\n  "${name}": {"hosts": [`, hosts, item);
    yield* section('], "children": [', children, item);
    yield variables?.size ? `], "vars": ${renderVariables(variables, 'json')}}` : ']}';
  },
  closing: '\n}\n',
};

const YAML_LAYOUT: Layout = {
  mediaType: 'application/yaml',
  opening: `${BANNER}all:\n  hosts:\n`,
  host: (alias, variables) => `    ${blockKey(alias, '    ')}\n${yamlVariables(variables, '      ')}`,
  middle: '  children:\n',
  *group({ name, hosts, children, variables }) {
    const indent = name === 'all' ? '  ' : '      ';
    if (name !== 'all') yield `    ${blockKey(name, '    ')}\n`;
    if (variables?.size) yield `${indent}vars:\n${yamlVariables(variables, `${indent}  `)}`;
    if (name === 'all') return;
    const item = (one: string): string => `        ${blockKey(one, '        ')}\n`;
    if (hosts.length > 0) yield* section('      hosts:\n', hosts, item);
    if (children.length > 0) yield* section('      children:\n', children, item);
  },
  closing: '',
};

const INI_LAYOUT: Layout = {
  mediaType: 'text/plain',
  opening: BANNER,
  // Ansible splits the line as a shell would, then reads each value as a Python literal.
  host(alias, variables) {
    const words = [...variables].map(
      ([name, value]) => `${name}='${renderValue(value, 'ini').replaceAll("'", `'"'"'`)}'`,
    );
    return `${alias} ${words.join(' ')}\n`;
  },
  middle: '',
  *group({ name, hosts, children, variables }) {
    const assignments = [...(variables ?? [])].map(([key, value]) => `${key}=${renderValue(value, 'ini')}\n`);
    if (assignments.length > 0) yield `\n[${name}:vars]\n${assignments.join('')}`;
    if (name === 'all') return;
    yield* section(`\n[${name}]\n`, hosts, (host) => `${host}\n`);
    if (children.length > 0) yield* section(`\n[${name}:children]\n`, children, (child) => `${child}\n`);
  },
  closing: '',
};

export const LAYOUTS: Readonly<Record<Format, Layout>> = { json: JSON_LAYOUT, yaml: YAML_LAYOUT, ini: INI_LAYOUT };

function* section(
  title: string,
  names: readonly string[],
  item: (name: string, at: number) => string,
): Generator<string> {
  yield title;
  for (const [at, name] of names.entries()) yield item(name, at);
}

function yamlVariables(variables: ReadonlyMap<string, Value>, indent: string): string {
  return [...variables]
    .map(([name, value]) => `${indent}${blockKey(name, indent)} ${renderValue(value, 'yaml')}\n`)
    .join('');
}

function blockKey(name: string, indent: string): string {
  const key = renderKey(name, 'yaml');
  return key.startsWith('?') ? `${key}\n${indent}:` : `${key}:`;
}
