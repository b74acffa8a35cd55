import { readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { quoted } from '../../base/text/one-line.js';
import { EXAMPLE_RULES, missingRules } from './auth-rules.js';
import type { Findings } from './choices.js';
import { setServerSettings } from './edit-puppet-conf.js';
import { editedFile, type FileChange, ownFile, readState, textOf } from './files.js';
import { listAt, renderHocon } from './hocon.js';
import { addBlock } from './marked-block.js';
import { isWithin, type Paths } from './paths.js';
import type { SetupRecord } from './record.js';
import type { Site } from './site.js';
import type { Survey } from './survey.js';

const TERMINUS = 'puppet_enc';

/** How puppetserver classifies nodes now. */
export interface CurrentEnc {
  /** Whether an earlier run has switched it. */
  readonly isOurs: boolean;
  /** Whether it asks any ENC. */
  readonly isActive: boolean;
  readonly isTerminus: boolean;
  /** The setting that names an ENC which setup did not install. */
  readonly other: string | undefined;
}

export function currentEnc({ puppetConf }: Site, paths: Paths): CurrentEnc {
  const terminus = puppetConf.get('node_terminus') || 'plain';
  const command = puppetConf.get('external_nodes') || 'none';
  const runsShim = command.split(/\s+/)[0] === paths.shim;
  const isActive = terminus !== 'plain';
  const isOurs = runsShim && ['exec', TERMINUS].includes(terminus);
  const byTerminus = isActive && terminus !== 'exec' && !isOurs ? `node_terminus is ${quoted(terminus)}` : undefined;
  const byCommand =
    command !== 'none' && !runsShim ? `external_nodes is ${quoted(command.split(/\s+/)[0] ?? '', 200)}` : undefined;
  return { isOurs, isActive, isTerminus: isOurs && terminus === TERMINUS, other: byTerminus ?? byCommand };
}

export interface Switchover extends Survey {
  readonly record: SetupRecord;
  /** The shim and its flags. */
  readonly command: string;
  readonly usesTerminus: boolean;
  readonly keepsAutosign: boolean;
}

/** The edits to puppetserver's own files. puppet.conf is last, since it is the one that makes the switch. */
export function puppetserverFiles(switchover: Switchover, findings: Findings): FileChange[] {
  const { site, usesTerminus } = switchover;
  const changes = [
    ...(site.isCa ? authConf(site, findings) : []),
    ...(usesTerminus ? loadPath(site) : []),
    ...puppetConf(switchover, findings),
  ];
  for (const { path, before } of changes) {
    if (!/^\s*#.*managed (by|with) puppet/im.test(textOf(before?.bytes))) continue;
    findings.notes.push(
      `${path} says that Puppet manages it. Make the same change in your code, or the next run undoes it.`,
    );
  }
  return changes;
}

/** The Puppet module, and the terminus's settings. Files that an earlier release's module had are removed. */
export function moduleFiles({ system, site, record, usesTerminus }: Switchover): FileChange[] {
  const folder = moduleFolder(site);
  const names = readdirSync(system.module, { recursive: true, encoding: 'utf8' }).sort();
  const shipped = names.flatMap((name) => {
    const source = join(system.module, name);
    return statSync(source).isFile() ? { path: join(folder, name), bytes: readState(source)?.bytes ?? '' } : [];
  });
  const summary = 'part of the Puppet module';
  const dropped = record.files.flatMap(({ path }) => {
    const before = isWithin(path, folder) && !shipped.some((file) => file.path === path) ? readState(path) : undefined;
    return before ? { path, before, bytes: undefined, mode: before.mode, summary } : [];
  });
  const { socket, shimToken } = system.paths;
  const settings = join(dirname(site.puppetConf.path), `${TERMINUS}.yaml`);
  // Settings that an earlier run wrote are the operator's to change.
  const writesSettings = usesTerminus && !(record.files.some(({ path }) => path === settings) && readState(settings));
  return [
    ...shipped.flatMap(({ path, bytes }) => ownFile(path, bytes, { mode: 0o644, summary })),
    ...dropped,
    ...(writesSettings ? ownFile(settings, `url: unix:${socket}\ntoken_file: ${shimToken}\n`, { mode: 0o644 }) : []),
  ];
}

function moduleFolder(site: Site): string {
  return join(site.codeDir, 'modules', TERMINUS);
}

function authConf(site: Site, { questions }: Findings): FileChange[] {
  const file = site.fileWith('authorization', 'rules');
  const { text: rules, obstacles } = missingRules(file);
  if (obstacles.length === 0)
    return rules ? editedFile(file.path, 'block', (text) => addBlock(file.path, text, rules)) : [];
  questions.push({
    problem: `The service's rules could lock other clients out if they were added to ${file.path}.`,
    details: obstacles,
    choices: [
      `Add the rules in ${EXAMPLE_RULES} yourself, under the same names, and let them allow those clients too.`,
    ],
  });
  return [];
}

function loadPath(site: Site): FileChange[] {
  const keys = ['jruby-puppet', 'ruby-load-path'];
  const { path, root } = site.fileWith(...keys);
  const lib = join(moduleFolder(site), 'lib');
  if (listAt(root, ...keys).includes(lib)) return [];
  return editedFile(path, 'block', (text) => addBlock(path, text, `${keys.join('.')} += ${renderHocon(lib)}\n`));
}

function puppetConf(switchover: Switchover, findings: Findings): FileChange[] {
  const { system, site, choices, command, usesTerminus } = switchover;
  const { isOurs, other } = currentEnc(site, system.paths);
  if (other && !choices.replaceEnc) {
    findings.questions.push({
      problem: `puppetserver already has an ENC: ${other}.`,
      choices: [
        'Store what it says of each node, as docs/migrating.md shows, and then add --replace-enc.',
        'If that is a puppet-enc which you installed by hand, choose the store that it uses, and add --replace-enc.',
      ],
    });
  }
  const wanted = {
    node_terminus: usesTerminus ? TERMINUS : 'exec',
    // The operator may have added a second --url.
    ...(!isOurs && { external_nodes: command }),
    ...(setsAutosign(switchover, findings) && { autosign: system.paths.autosign }),
  };
  const changed = Object.entries(wanted).filter(([name, value]) => site.puppetConf.get(name) !== value);
  return editedFile(site.puppetConf.path, 'settings', (text) => setServerSettings(text, Object.fromEntries(changed)));
}

function setsAutosign({ system, site, choices, keepsAutosign }: Switchover, { questions, notes }: Findings): boolean {
  if (!site.isCa) return false;
  const { autosign } = site.settings;
  if (autosign === system.paths.autosign) return true;
  if (keepsAutosign) {
    notes.push('The autosign setting is left alone, so enrolment tokens sign nothing.');
    return false;
  }
  // The default is a list of names, in a file that seldom exists.
  const isUnused = !site.puppetConf.get('autosign') && !/^\s*[^#\s]/m.test(textOf(readState(autosign)?.bytes));
  if (isUnused || choices.replaceAutosign) return true;
  questions.push({
    problem: `puppetserver already has an autosign policy: ${quoted(autosign, 200)}.`,
    choices: [
      'Add --keep-autosign to leave it. Enrolment tokens then sign nothing.',
      'Add --replace-autosign to sign only the requests that carry an enrolment token.',
    ],
  });
  return false;
}
