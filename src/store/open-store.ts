import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { Failure } from '../base/failure.js';
import { optional, text, withDefault } from '../base/settings/kinds.js';
import type { Environment, Values } from '../base/settings/setting.js';
import { quoted } from '../base/text/one-line.js';
import { DirStore } from './dir/dir-store.js';
import type { Store } from './store.js';

export const storeSettings = {
  dir: optional('PATH', 'Use the embedded store in this directory instead of Consul', text),
  prefix: withDefault('PREFIX', 'Where the keys are in Consul', parsePrefix, 'puppet-enc/'),
  datacenter: optional('NAME', "The Consul datacenter, if not the agent's own", parseDatacenter),
};

export type StoreSettings = Values<typeof storeSettings>;

/** Only `dir` selects the embedded store: an unreachable Consul never does. */
export async function openStore(settings: StoreSettings, env: Environment): Promise<Store> {
  if (settings.dir === undefined) {
    const { consulConnection } = await import('./consul/connection.js');
    const { ConsulStore } = await import('./consul/consul-store.js');
    return new ConsulStore(consulConnection(env), settings.prefix, settings.datacenter);
  }
  if (!statSync(settings.dir, { throwIfNoEntry: false })?.isDirectory()) {
    throw new Failure('usage', `--dir: ${settings.dir} is not a directory; create it, with hosts in its host folder`);
  }
  return new DirStore(resolve(settings.dir));
}

/** Without its closing slash, a prefix would also match `puppet-enc-old/`. */
function parsePrefix(given: string): string {
  const segments = given.replace(/^\/|\/$/g, '').split('/');
  if (segments.every((segment) => /^[\w.@+=:~-]+$/.test(segment) && !/^\.+$/.test(segment))) {
    return `${segments.join('/')}/`;
  }
  throw new Error(`${quoted(given)} is not a prefix; use a path of plain names, such as puppet-enc/ or teams/web/enc/`);
}

function parseDatacenter(given: string): string {
  if (/^[\w-]+$/.test(given)) return given.toLowerCase();
  throw new Error(`${quoted(given)} is not a datacenter; use a name from \`consul catalog datacenters\``);
}
