import { dirname } from 'node:path';
import { Failure } from '../../base/failure.js';
import { resolveSettings } from '../../base/settings/setting.js';
import { serveSettings } from '../../server/settings.js';
import { buildShim } from '../shim/install.js';
import { flagsOf } from '../shim/puppet-conf.js';
import { type ShimSettings, shimSettings } from '../shim/settings.js';
import type { Findings, Question } from './choices.js';
import { type FileChange, missingFolders, ownFile } from './files.js';
import { findIdentity } from './identity.js';
import { SERVICE } from './paths.js';
import { currentEnc, moduleFiles, puppetserverFiles } from './puppetserver-files.js';
import { NOTHING_DONE, readRecord, type SetupRecord, type Unit } from './record.js';
import { installedVariables, neededPaths, serviceFiles } from './service-files.js';
import { serviceVariables, storeVariables } from './service-variables.js';
import type { Variables } from './settings-file.js';
import { dataFolders, examineStore, storeQuestion } from './store.js';
import type { Survey } from './survey.js';

export interface Plan extends Findings {
  /** Undefined before the first run. */
  readonly record: SetupRecord | undefined;
  readonly variables: Variables;
  readonly store: string;
  readonly makesUser: boolean;
  readonly issuesCertificate: boolean;
  readonly keepsAutosign: boolean;
  /** Folders that the service's user must own, and does not yet. */
  readonly dataFolders: readonly string[];
  /** What the service's user must be able to read. */
  readonly needed: readonly string[];
  /** The shim and its flags. */
  readonly command: string;
  /** Files that puppetserver does not read until it is switched. */
  readonly files: readonly FileChange[];
  readonly switches: readonly FileChange[];
  readonly restarts: readonly Unit[];
}

/** Looks at everything and changes nothing. With no store chosen there is only that question. */
export async function makePlan(survey: Survey): Promise<Plan | Question> {
  const { system, site, ca, choices, env } = survey;
  const { paths } = system;
  checkChoices(survey);
  const record = readRecord(paths.record);
  const installed = installedVariables(paths);
  const store = storeVariables(choices, env, installed);
  if (!store) return storeQuestion(paths);
  const variables = serviceVariables(survey, installed ?? {}, store);
  // A value that the service would refuse is reported now.
  resolveSettings(serveSettings, {}, variables);

  const findings: Findings = { questions: [], notes: [] };
  const shim = resolveSettings(shimSettings, { url: [`unix:${paths.socket}`], tokenFile: [paths.shimToken] }, {});
  const switchover = {
    ...survey,
    record: record ?? NOTHING_DONE,
    command: [paths.shim, ...flagsOf(shim)].join(' '),
    usesTerminus: choices.terminus || currentEnc(site, paths).isTerminus,
    keepsAutosign: choices.keepAutosign || (record?.keepsAutosign === true && !choices.replaceAutosign),
  };
  const switches = puppetserverFiles(switchover, findings);
  const module = moduleFiles(switchover);
  const description = await examineStore(switchover, installed ?? {}, variables, findings);
  const needsIdentity = variables.PUPPET_ENC_CA_CLIENT_CERT === paths.cert;
  const identity = needsIdentity ? await findIdentity(survey, record?.madeCertificate === true, findings) : [];
  const forService = [...serviceFiles(survey, variables), ...(identity === 'issue' ? [] : identity)];
  if (installed && !installed.PUPPET_ENC_ACCESS_FILE && !installed.PUPPET_ENC_ADMIN_TOKEN) {
    findings.notes.push(
      'The service has had no credential so far. From now on, each of its other clients needs a token.',
    );
  }
  if (!ca) findings.notes.push('This puppetserver is not the CA, so enrolment and revocation are not set up here.');

  const user = await system.user(SERVICE);
  const stale = {
    [SERVICE]: forService.length > 0 || identity === 'issue' || !(await system.isReady(0)),
    puppetserver: switches.length + module.length > 0,
  };
  return {
    ...findings,
    record,
    variables,
    store: description,
    makesUser: !user,
    issuesCertificate: identity === 'issue',
    keepsAutosign: switchover.keepsAutosign,
    dataFolders: dataFolders(paths, variables, user?.uid),
    needed: neededPaths(system, variables),
    command: switchover.command,
    files: [...forService, ...(await executables(survey, shim)), ...module],
    switches,
    restarts: ([SERVICE, 'puppetserver'] as const).filter((unit) => stale[unit] || record?.stale.includes(unit)),
  };
}

function checkChoices({ choices, system }: Survey): void {
  if (choices.keepAutosign && choices.replaceAutosign) {
    throw new Failure('usage', '--keep-autosign and --replace-autosign contradict each other; give one');
  }
  if (choices.facts && !system.hasSystemd) {
    throw new Failure('usage', "--facts needs systemd to hide the CA's key from the service; use --terminus instead");
  }
}

async function executables({ system: { paths }, env }: Survey, shim: ShimSettings): Promise<FileChange[]> {
  const nearestFolder = dirname(missingFolders(dirname(paths.shim))[0] ?? paths.shim);
  const { files, description } = await buildShim(paths.shim, shim, env, nearestFolder);
  const summary = description.replace(` at ${paths.shim}`, '');
  return files.flatMap(({ path, content }) =>
    ownFile(path, content, { mode: 0o755, ...(path === paths.shim && { summary }) }),
  );
}
