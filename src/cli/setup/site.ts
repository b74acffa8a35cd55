import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Failure } from '../../base/failure.js';
import { type PuppetConf, parsePuppetConf } from '../doctor/puppet-conf.js';
import { readState, textOf } from './files.js';
import { type HoconFile, readHocon, textAt, valueAt } from './hocon.js';
import type { System } from './system.js';

const LAYOUTS = [
  {
    name: "Puppet's or OpenVox's packages",
    puppet: '/opt/puppetlabs/bin/puppet',
    server: '/etc/puppetlabs/puppetserver',
    conf: '/etc/puppetlabs/puppet',
    code: '/etc/puppetlabs/code',
    var: '/opt/puppetlabs/server/data/puppetserver',
  },
  {
    name: "Debian's packages",
    puppet: '/usr/bin/puppet',
    server: '/etc/puppet/puppetserver',
    conf: '/etc/puppet',
    code: '/etc/puppet/code',
    var: '/var/lib/puppetserver',
  },
] as const;
const ENTERPRISE_MARKS = ['/opt/puppetlabs/server/pe_version', '/etc/puppetlabs/enterprise/conf.d/pe.conf'];
const ASKED = [
  ...['user', 'group', 'certname', 'hostcert', 'hostprivkey', 'localcacert', 'certdir', 'privatekeydir', 'cadir'],
  ...['autosign', 'server_datadir', 'lastrunfile'],
] as const;

export interface ConfFile extends HoconFile {
  readonly path: string;
}

/** The puppetserver on this machine. */
export interface Site {
  readonly layout: string;
  readonly puppetConf: PuppetConf;
  readonly codeDir: string;
  /** Puppet's settings as puppetserver sees them, defaults included. */
  readonly settings: Readonly<Record<(typeof ASKED)[number], string>>;
  readonly port: string;
  /** False on a compiler. */
  readonly isCa: boolean;
  /** The file in conf.d that sets this. No other file may. */
  fileWith(...keys: readonly string[]): ConfFile;
}

export async function findSite({ root, run }: System): Promise<Site> {
  if (ENTERPRISE_MARKS.some((path) => existsSync(join(root, path)))) {
    const reason = 'which manages puppet.conf and auth.conf itself and would undo any change';
    throw new Failure('usage', `this is Puppet Enterprise, ${reason}; setup has changed nothing`);
  }
  const layout = LAYOUTS.find(({ server, puppet }) =>
    [`${server}/conf.d`, puppet].every((path) => existsSync(join(root, path))),
  );
  if (!layout) {
    const places = LAYOUTS.map(({ server }) => server).join(' or ');
    throw new Failure('usage', `no puppetserver is installed in ${places}; run setup on the puppetserver's host`);
  }
  const server = join(root, layout.server);
  const files = filesIn(join(server, 'conf.d'), '.conf').map((path) => ({ path, ...readHocon(path, read(path)) }));
  const setting = (...keys: string[]): string | undefined =>
    files.map((file) => textAt(file.root, ...keys)).find(Boolean);
  const folder = (kind: 'conf' | 'code' | 'var'): string =>
    setting('jruby-puppet', `server-${kind}-dir`) ??
    setting('jruby-puppet', `master-${kind}-dir`) ??
    join(root, layout[kind]);
  const confPath = join(folder('conf'), 'puppet.conf');
  const puppetConf = parsePuppetConf(confPath, read(confPath));
  // puppetserver sets these three itself, so the `puppet` command would otherwise answer for the agent.
  const folders = ['--confdir', dirname(confPath), '--codedir', folder('code'), '--vardir', folder('var')];
  const print = ['config', 'print', '--section', 'server', '--render-as', 'json', ...folders, ...ASKED];
  const printed: Record<string, unknown> = JSON.parse(await run(join(root, layout.puppet), print));
  return {
    layout: layout.name,
    puppetConf,
    codeDir: folder('code'),
    settings: Object.fromEntries(ASKED.map((name) => [name, String(printed[name])])) as Site['settings'],
    port: setting('webserver', 'ssl-port') ?? '8140',
    isCa: !filesIn(join(server, 'services.d'), '.cfg').some((path) =>
      /^[^#\n]*certificate-authority-disabled/m.test(read(path)),
    ),
    fileWith: (...keys) => {
      const file = files.find((candidate) => valueAt(candidate.root, ...keys) !== undefined);
      if (file) return file;
      throw new Failure('usage', `no file in ${server}/conf.d sets ${keys.join('.')}; restore the package's own`);
    },
  };
}

function filesIn(folder: string, ending: string): string[] {
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names.filter((name) => name.endsWith(ending) && !name.startsWith('.')).map((name) => join(folder, name));
}

function read(path: string): string {
  return textOf(readState(path)?.bytes);
}
