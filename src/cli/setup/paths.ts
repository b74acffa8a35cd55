import { join } from 'node:path';

/** The service's user, its group, its unit and its name at the CA. */
export const SERVICE = 'puppet-enc';

const PATHS = {
  folder: '/etc/puppet-enc',
  settings: '/etc/puppet-enc/puppet-enc.env',
  accessFile: '/etc/puppet-enc/access.yaml',
  rootToken: '/etc/puppet-enc/root.token',
  shimToken: '/etc/puppet-enc/puppetserver.token',
  caCert: '/etc/puppet-enc/ca.pem',
  cert: '/etc/puppet-enc/puppet-enc.pem',
  key: '/etc/puppet-enc/puppet-enc.key',
  record: '/etc/puppet-enc/setup.json',
  unit: '/etc/systemd/system/puppet-enc.service',
  shim: '/usr/local/lib/puppet-enc/enc-shim',
  autosign: '/usr/local/lib/puppet-enc/enc-shim-autosign',
  socket: '/run/puppet-enc/enc.sock',
  lock: '/run/puppet-enc-setup.sock',
  state: '/var/lib/puppet-enc',
  offeredStore: '/var/lib/puppet-enc/store',
  log: '/var/log/puppet-enc.log',
} as const;

export type Paths = Readonly<Record<keyof typeof PATHS, string>>;

/** Where `setup` puts things, under the root of a file system. */
export function pathsUnder(root: string): Paths {
  return Object.fromEntries(Object.entries(PATHS).map(([name, path]) => [name, join(root, path)])) as Paths;
}

export const INSTALLED: Paths = PATHS;

export function isWithin(path: string, folder: string): boolean {
  return `${path}/`.startsWith(`${folder}/`);
}
