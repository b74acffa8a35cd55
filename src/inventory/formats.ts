import type { Value } from '../yaml/value.js';
import { type Format, renderKey, renderValue } from './values.js';

export interface RenderedGroup {
  readonly name: string;
  readonly hosts: readonly string[];
  readonly children: readonly string[];
}

/** How one format lays out an inventory: every host with its variables, then every group. Names need no escaping. */
export interface Layout {
  readonly mediaType: string;
  readonly opening: string;
  host(alias: string, variables: ReadonlyMap<string, Value>, first: boolean): string;
  readonly middle: string;
  group(group: RenderedGroup): string;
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
  group: ({ name, hosts, children }) => `,\n  "${name}": ${JSON.stringify({ hosts, children })}`,
  closing: '\n}\n',
};

const YAML_LAYOUT: Layout = {
  mediaType: 'application/yaml',
  opening: `${BANNER}all:\n  hosts:\n`,
  host(alias, variables) {
    const lines = [...variables].map(
      ([name, value]) => `      ${blockKey(name, '      ')} ${renderValue(value, 'yaml')}\n`,
    );
    return `    ${blockKey(alias, '    ')}\n${lines.join('')}`;
  },
  middle: '  children:\n',
  group({ name, hosts, children }) {
    const section = (title: string, names: readonly string[]): string =>
      names.length === 0
        ? ''
        : `      ${title}:\n${names.map((one) => `        ${blockKey(one, '        ')}\n`).join('')}`;
    return name === 'all'
      ? ''
      : `    ${blockKey(name, '    ')}\n${section('hosts', hosts)}${section('children', children)}`;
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
  group({ name, hosts, children }) {
    const section = (title: string, names: readonly string[]): string => `\n${[`[${title}]`, ...names].join('\n')}\n`;
    return name === 'all'
      ? ''
      : section(name, hosts) + (children.length > 0 ? section(`${name}:children`, children) : '');
  },
  closing: '',
};

export const LAYOUTS: Readonly<Record<Format, Layout>> = { json: JSON_LAYOUT, yaml: YAML_LAYOUT, ini: INI_LAYOUT };

function blockKey(name: string, indent: string): string {
  const key = renderKey(name, 'yaml');
  return key.startsWith('?') ? `${key}\n${indent}:` : `${key}:`;
}
