import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { Failure } from '../../base/failure.js';
import { readSettingFile } from '../../base/files/read-setting-file.js';

/** Puppet's and OpenVox's packages, then Debian's. */
export const PUPPET_CONF_PATHS = ['/etc/puppetlabs/puppet/puppet.conf', '/etc/puppet/puppet.conf'];

/** The sections that puppetserver reads, the strongest first. */
const SERVER_SECTIONS = ['server', 'master', 'main'];
const MAX_INTERPOLATIONS = 8;

export interface PuppetConf {
  readonly path: string;
  /** A setting as puppetserver sees it. A `$name` that the file does not set is left as written. */
  get(name: string): string | undefined;
  /** Any section that sets it, read by puppetserver or not. */
  sectionOf(name: string): string | undefined;
}

/** The first of the paths that exists. */
export function findPuppetConf(paths: readonly string[]): PuppetConf | undefined {
  const path = paths.find((candidate) => existsSync(candidate));
  return path === undefined ? undefined : readPuppetConf(path);
}

export function readPuppetConf(path: string): PuppetConf {
  return parsePuppetConf(path, readSettingFile('--puppet-conf', path));
}

export function parsePuppetConf(path: string, text: string): PuppetConf {
  let current = new Map<string, string>();
  const main = current;
  const sections = new Map([['main', main]]);
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    const [, section, name, value = ''] = /^(?:\[(\w+)\]|(\w+)\s*=(.*))$/s.exec(line.trim()) ?? [];
    if (section !== undefined) {
      current = sections.get(section) ?? new Map();
      sections.set(section, current);
    } else if (name !== undefined) {
      // Of several lines that set one name in one section, Puppet takes the first.
      if (!current.has(name)) current.set(name, unwrap(value));
    } else if (!/^\s*(#|$)/.test(line)) {
      const fix = 'write "[section]", "name = value" or a # comment';
      throw new Failure('usage', `${path} line ${index + 1}: Puppet cannot read this line; ${fix}`);
    }
  }
  if (!main.has('confdir')) main.set('confdir', dirname(resolve(path)));
  const get = (name: string, depth = 0): string | undefined =>
    SERVER_SECTIONS.map((section) => sections.get(section)?.get(name))
      .find((value) => value !== undefined)
      ?.replace(/\$(\w+)|\$\{(\w+)\}/g, (written, bare, braced) =>
        depth < MAX_INTERPOLATIONS ? (get(bare ?? braced, depth + 1) ?? written) : written,
      );
  return { path, get, sectionOf: (name) => [...sections].find(([, settings]) => settings.has(name))?.[0] };
}

/** Drops the quotes, and the `{owner = ..., mode = ...}` that may follow a path. */
function unwrap(value: string): string {
  return value
    .replace(/(?<!\$)\{[^{}]*\}\s*$/, '')
    .trim()
    .replace(/^["']|["']$/g, '');
}
