import { existsSync, readFileSync, statSync } from 'node:fs';
import type { Access } from '../../access/access.js';
import { quoted } from '../../base/text/one-line.js';
import { INSTALLED } from '../setup/paths.js';
import { MARK } from '../shim/wrappers.js';
import { type Asked, checkRights, judgeLookup, nameToAsk } from './lookup.js';
import type { PuppetConf } from './puppet-conf.js';
import { runAs } from './run-as.js';
import { usesTerminus } from './terminus.js';
import { fail, ok, skip, type Verdict, type Verdicts, warn } from './verdict.js';

const INSTALL = 'run `puppet-enc setup`, or `puppet-enc install-shim PATH` and use the lines that it prints';

async function* checkExec(conf: PuppetConf): Verdicts {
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
}

export async function* checkPuppetConf(conf: PuppetConf): Verdicts {
  if (usesTerminus(conf)) yield ok(`${conf.path} has puppetserver use the node terminus`);
  else yield* checkExec(conf);

  const autosign = conf.get('autosign') ?? '';
  if (autosign === 'true') {
    yield warn(`${conf.path}: autosign = true lets any machine take a free name; use enrolment tokens instead`);
  } else if (autosign.endsWith('-autosign') && !isExecutable(autosign)) {
    yield fail(
      `${conf.path}: autosign names ${autosign}, which is not an executable, so nothing is signed; ${INSTALL}`,
    );
  }
}

/** Runs the shim as puppetserver would. */
export async function checkShim(conf: PuppetConf, asked: Asked): Promise<Verdict> {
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

  const outcome = await runAs(conf.get('user') ?? 'puppet', program, [...flags, nameToAsk(asked)]);
  const fixes = { broken: `let that user run it, or run ${reinstall}`, url: "the shim's --url" };
  return judgeLookup(program, outcome, asked, fixes);
}

export function checkShimRights(conf: PuppetConf, access: Access): Verdicts {
  return checkRights('the shim', /(?:^| )--token-file[ =](\/\S*)/.exec(commandOf(conf).join(' '))?.[1], access);
}

function commandOf(conf: PuppetConf): string[] {
  const command = conf.get('external_nodes') ?? 'none';
  return command === 'none' ? [] : command.split(/\s+/);
}

function isExecutable(path: string): boolean {
  const found = statSync(path, { throwIfNoEntry: false });
  return found?.isFile() === true && (found.mode & 0o111) !== 0;
}
