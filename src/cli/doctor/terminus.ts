import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Access } from '../../access/access.js';
import { packagePath } from '../../base/files/package-path.js';
import { readSettingFile } from '../../base/files/read-setting-file.js';
import { listAt, readHocon } from '../setup/hocon.js';
import { type Asked, checkRights, judgeLookup, nameToAsk } from './lookup.js';
import type { PuppetConf } from './puppet-conf.js';
import { runAs } from './run-as.js';
import { fail, skip, type Verdicts, warn } from './verdict.js';

const TERMINUS = 'puppet/indirector/node/puppet_enc.rb';
const INSTALL = 'run `puppet-enc setup --terminus --apply`, or follow docs/terminus.md';
/** Puppet's and OpenVox's packages bring a Ruby of their own, and Debian's use the system's. */
const PACKAGED_RUBY = '/opt/puppetlabs/puppet/bin/ruby';

export function usesTerminus(conf: PuppetConf | undefined): boolean {
  return conf?.get('node_terminus') === 'puppet_enc';
}

/** Finds the module as puppetserver would, and has its own code make a lookup with its own settings. */
export async function* checkTerminus(conf: PuppetConf, asked: Asked, access: Access | undefined): Verdicts {
  const home = dirname(conf.path);
  const folders = [join(home, 'puppetserver/conf.d'), join(home, '../puppetserver/conf.d')];
  const folder = folders.find((path) => existsSync(path));
  if (!folder) return yield skip(`there is no ${folders.join(' or ')}; run this beside puppetserver`);
  const lib = loadPathIn(folder).find((path) => existsSync(join(path, TERMINUS)));
  if (!lib) return yield fail(`no folder on the ruby-load-path in ${folder} has the node terminus; ${INSTALL}`);
  if (!isThisRelease(lib)) yield warn(`the module in ${lib} is not that of this release; ${INSTALL}`);

  const settings = join(home, 'puppet_enc.yaml');
  const probe = ['-r', join(lib, 'puppet_x/puppet_enc/probe'), '-e', 'PuppetX::PuppetEnc::Probe.run(*ARGV)'];
  const ruby = existsSync(PACKAGED_RUBY) ? PACKAGED_RUBY : 'ruby';
  const outcome = await runAs(conf.get('user') ?? 'puppet', ruby, [...probe, '--', settings, nameToAsk(asked)]);
  const fixes = { broken: `let that user read ${lib}`, url: `the url in ${settings}` };
  yield judgeLookup('the node terminus', outcome, asked, fixes);
  if (access) yield* checkRights('the terminus', /^token_file: (.+)$/m.exec(outcome.stdout)?.[1], access);
}

function loadPathIn(folder: string): string[] {
  return readdirSync(folder)
    .filter((name) => name.endsWith('.conf'))
    .map((name) => join(folder, name))
    .flatMap((path) =>
      listAt(readHocon(path, readSettingFile('puppetserver', path)).root, 'jruby-puppet', 'ruby-load-path'),
    )
    .filter((entry) => typeof entry === 'string');
}

function isThisRelease(lib: string): boolean {
  const shipped = packagePath('puppet/lib');
  return readdirSync(shipped, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.rb'))
    .every(
      (name) => existsSync(join(lib, name)) && readFileSync(join(lib, name)).equals(readFileSync(join(shipped, name))),
    );
}
