import { existsSync, readFileSync, statSync } from 'node:fs';
import type { Access } from '../../access/access.js';
import type { Caller } from '../../access/caller.js';
import { RIGHTS } from '../../access/grants.js';
import { readTokenFile } from '../../base/files/read-setting-file.js';
import { quoted } from '../../base/text/one-line.js';
import { INSTALLED } from '../setup/paths.js';
import { MARK } from '../shim/wrappers.js';
import type { PuppetConf } from './puppet-conf.js';
import { runAs } from './run-as.js';
import { fail, ok, skip, type Verdict, type Verdicts, warn } from './verdict.js';

const INSTALL = 'run `puppet-enc setup`, or `puppet-enc install-shim PATH` and use the lines that it prints';
/** The name that the shim is asked for when no host is stored. */
const PROBE_NAME = 'doctor-probe.invalid';

export async function* checkPuppetConf(conf: PuppetConf): Verdicts {
  const faults: string[] = [];
  const unset = (name: string): string => {
    const section = conf.sectionOf(name);
    return section && conf.get(name) === undefined
      ? `${name} is under [${section}], which puppetserver ignores`
      : `${name} is not set`;
  };
  const terminus = conf.get('node_terminus');
  if (terminus !== 'exec') {
    const cause = terminus ? `node_terminus is ${quoted(terminus)}` : unset('node_terminus');
    faults.push(`${cause}, so no ENC is asked; put "node_terminus = exec" under [server], and restart puppetserver`);
  }
  const [program] = commandOf(conf);
  if (!program) faults.push(`${unset('external_nodes')}; ${INSTALL}`);
  else if (!/^[/$]/.test(program)) faults.push(`external_nodes does not start with an absolute path; ${INSTALL}`);
  for (const fault of faults) yield fail(`${conf.path}: ${fault}`);
  if (faults.length === 0) yield ok(`${conf.path} has puppetserver run ${program}`);

  const autosign = conf.get('autosign') ?? '';
  if (autosign === 'true') {
    yield warn(`${conf.path}: autosign = true lets any machine take a free name; use enrolment tokens instead`);
  } else if (autosign.endsWith('-autosign') && !isExecutable(autosign)) {
    yield fail(
      `${conf.path}: autosign names ${autosign}, which is not an executable, so nothing is signed; ${INSTALL}`,
    );
  }
}

/** Runs the shim as puppetserver would. `stored` is a host that the store has, if there is one. */
export async function checkShim(
  conf: PuppetConf,
  wanted: string | undefined,
  stored: string | undefined,
): Promise<Verdict> {
  const [program = '', ...flags] = commandOf(conf);
  if (/\$/.test(program + flags.join())) {
    return skip('external_nodes uses a $setting that puppet.conf does not set; write it out to have the shim checked');
  }
  if (!program.startsWith('/')) return skip('puppet.conf names no shim; fix that first');
  const reinstall = `\`puppet-enc ${program === INSTALLED.shim ? 'setup --apply' : `install-shim ${program}`}\``;
  if (!existsSync(program)) return fail(`${program} does not exist; run ${reinstall}`);
  if (!isExecutable(program)) return fail(`${program} is not executable; run \`chmod 755 ${program}\``);
  // Another ENC script may change things when it is run, as Foreman's does.
  if (!readFileSync(program).includes(MARK)) return fail(`${program} is not puppet-enc's shim; ${INSTALL}`);

  const certname = wanted ?? stored ?? PROBE_NAME;
  const { status, stdout, stderr, user } = await runAs(conf.get('user') ?? 'puppet', program, [...flags, certname]);
  const ran = `${program}, run as ${user},`;
  const reason = /^(?:enc-shim|puppet-enc): (.*)/.exec(stdout)?.[1];
  if (status === 0) return ok(`${ran} classifies ${certname}`);
  if (reason === undefined) {
    const fix = `let that user run it, or run ${reinstall}`;
    return fail(`${ran} ended with ${status} (${quoted(stderr.trim(), 200)}); ${fix}`);
  }
  if (status === 1 && certname === PROBE_NAME) return ok(`${ran} reaches the service`);
  if (status === 1 && wanted === undefined) {
    const fix = "check the shim's --url, and that the service has the same Consul, --prefix and --dir";
    return fail(`${ran} does not find ${certname}, which the store has; ${fix}`);
  }
  return fail(`${ran} fails: ${reason}`);
}

/** Warns when the shim's token can do more than the shim needs. A token that does not work fails `checkShim`. */
export async function* checkShimRights(conf: PuppetConf, access: Access): Verdicts {
  const file = /(?:^| )--token-file[ =](\/\S*)/.exec(commandOf(conf).join(' '))?.[1];
  let caller: Caller | undefined;
  try {
    caller = file === undefined ? undefined : access.gate.callerWithToken(readTokenFile('--token-file', file));
  } catch {
    return;
  }
  const extra = RIGHTS.filter((right) => right !== 'classify' && caller?.maySome(right));
  if (!caller || extra.length === 0) return;
  const fix = "give the shim a caller with only classify, from `puppet-enc token puppetserver --classify '*'`";
  yield warn(`the shim's token is that of ${caller.name}, who may also ${extra.join(', ')}; ${fix}`);
}

function commandOf(conf: PuppetConf): string[] {
  const command = conf.get('external_nodes') ?? 'none';
  return command === 'none' ? [] : command.split(/\s+/);
}

function isExecutable(path: string): boolean {
  const found = statSync(path, { throwIfNoEntry: false });
  return found?.isFile() === true && (found.mode & 0o111) !== 0;
}
