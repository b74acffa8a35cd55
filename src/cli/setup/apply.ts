import { chmodSync, lstatSync, mkdirSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { Failure, messageOf } from '../../base/failure.js';
import { quoted } from '../../base/text/one-line.js';
import { parsePuppetConf } from '../doctor/puppet-conf.js';
import { changeFile, type FileChange, missingFolders } from './files.js';
import { identityFiles } from './identity.js';
import { isWithin, SERVICE } from './paths.js';
import type { Plan } from './plan.js';
import { NOTHING_DONE, type SetupRecord, saveRecord, type Unit, withChange } from './record.js';
import type { SiteCa } from './site-ca.js';
import type { Survey } from './survey.js';
import { planUndo, undo } from './undo.js';
import { isDisabled, reloadPuppetserver, restartService } from './units.js';

const NEW_USER = [
  '--system',
  '--user-group',
  '--no-create-home',
  '--home-dir',
  '/nonexistent',
  '--shell',
  '/usr/sbin/nologin',
];

/** Carries out a plan. puppetserver is switched last, once the service has answered it, and a failure takes back this run. */
export async function applyPlan(plan: Plan, survey: Survey, say: (line: string) => void): Promise<void> {
  const run = new Run(plan, survey, say);
  try {
    await run.install();
    await run.startService();
    await run.switchPuppetserver();
  } catch (error) {
    say('That failed, so the changes of this run are being taken back.');
    const outcome = await run.takeBack().then(
      () => 'The changes of this run were taken back',
      (second: unknown) =>
        `Taking the changes back failed too (${messageOf(second)}); run \`puppet-enc setup --undo --apply\``,
    );
    throw new Failure(error instanceof Failure ? error.kind : 'internal', `${messageOf(error)}. ${outcome}`);
  }
}

/** Only a lookup that came to the service proves the switch. It may end in an error, since the node may be unknown. */
async function checkSwitch({ system, ca }: Survey): Promise<void> {
  if (!ca) return;
  const before = await system.countLookups();
  const error = await ca.lookUpSelf();
  if ((await system.countLookups()) > before) return;
  if (error === undefined) {
    const fix = 'check that no routes.yaml or node cache overrides node_terminus, and that this service is asked first';
    throw new Failure('unavailable', `puppetserver looks up a node without asking the service; ${fix}`);
  }
  throw new Failure('unavailable', `puppetserver does not reach the service, and answers ${quoted(error, 400)}`);
}

/** The CA takes no request for a name that it has signed, so the old certificate must go before there is a new one. */
async function renew(ca: SiteCa): ReturnType<SiteCa['issue']> {
  try {
    return await ca.issue().catch(() => ca.issue());
  } catch (error) {
    const fix = 'run `puppet-enc setup --apply` again before you restart the service';
    throw new Failure('unavailable', `${messageOf(error)}. The service's old certificate may be revoked; ${fix}`);
  }
}

class Run {
  readonly #plan: Plan;
  readonly #survey: Survey;
  readonly #say: (line: string) => void;
  /** What all runs have done, and what this one has. */
  #all: SetupRecord;
  #own: SetupRecord = NOTHING_DONE;
  /** What is left once this run has been taken back. */
  #kept: SetupRecord | undefined;

  constructor(plan: Plan, survey: Survey, say: (line: string) => void) {
    this.#plan = plan;
    this.#survey = survey;
    this.#say = say;
    this.#kept = plan.record;
    this.#all = { ...(plan.record ?? NOTHING_DONE), keepsAutosign: plan.keepsAutosign, stale: [...plan.restarts] };
  }

  async install(): Promise<void> {
    const { system, ca } = this.#survey;
    const { makesUser, dataFolders, files, issuesCertificate, needed } = this.#plan;
    await this.#makeFolder(system.paths.folder);
    if (makesUser) {
      await this.#record((record) => ({ ...record, madeUser: true }));
      await system.run('useradd', [...NEW_USER, SERVICE]);
    }
    for (const folder of dataFolders) {
      if (!isWithin(folder, system.paths.state)) await this.#recordOwner(folder);
      await this.#makeFolder(folder, 0o700);
      await system.run('chown', ['-hR', `${SERVICE}:${SERVICE}`, folder]);
    }
    // Taking files back restarts the service, which cannot start while a renewal has left it no certificate.
    if (ca && issuesCertificate) await this.#issueCertificate(ca);
    for (const change of files) await this.#change(change);
    for (const path of needed) {
      if (await system.mayRead(SERVICE, path)) continue;
      throw new Failure('usage', `the user ${SERVICE} cannot read ${path}; allow that, or put it where that user can`);
    }
  }

  async startService(): Promise<void> {
    const { system, site } = this.#survey;
    if (!system.hasSystemd) return;
    await this.#restart(SERVICE, async () => {
      const isByHand = this.#all.files.some(({ path, original }) => path === system.paths.unit && original);
      if (isByHand && (await isDisabled(system))) await this.#record((record) => ({ ...record, enabledUnit: true }));
      await restartService(system);
    });
    const trial = `user = ${site.settings.user}\nexternal_nodes = ${this.#plan.command}`;
    const fault = await system.shimFault(parsePuppetConf(site.puppetConf.path, trial));
    if (fault) throw new Failure('unavailable', fault);
  }

  async switchPuppetserver(): Promise<void> {
    const { system } = this.#survey;
    for (const change of this.#plan.switches) await this.#change(change);
    if (system.hasSystemd)
      await this.#restart('puppetserver', () => reloadPuppetserver(system).then(() => checkSwitch(this.#survey)));
    await this.#record((record) => ({ ...record, stale: [] }));
  }

  async takeBack(): Promise<void> {
    const { system, ca } = this.#survey;
    const record = this.#kept;
    const forget = async (): Promise<void> =>
      record ? saveRecord(system.paths.record, record) : rmSync(system.paths.record, { force: true });
    const removeCertificate = async (): Promise<void> => ca?.remove();
    for (const line of await undo(planUndo(this.#own, system), { system, removeCertificate, forget })) this.#say(line);
  }

  /** A renewal is not taken back: the old certificate is revoked by then, and the service cannot start without one. */
  async #issueCertificate(ca: SiteCa): Promise<void> {
    const earlier = this.#own;
    const renews = this.#kept?.madeCertificate;
    if (!renews) await this.#record((record) => ({ ...record, madeCertificate: true }));
    const changes = identityFiles(this.#survey.system.paths, await (renews ? renew(ca) : ca.issue()));
    for (const change of changes) await this.#change(change);
    if (!this.#kept?.madeCertificate) return;
    this.#kept = changes.reduce(withChange, this.#kept);
    this.#own = earlier;
  }

  async #restart(unit: Unit, restart: () => Promise<void>): Promise<void> {
    if (!this.#plan.restarts.includes(unit)) return;
    this.#say(unit === SERVICE ? 'Starting the service.' : 'Reloading puppetserver, which can take a minute.');
    this.#own = { ...this.#own, stale: [...this.#own.stale, unit] };
    await restart();
  }

  async #change(change: FileChange): Promise<void> {
    await this.#makeFolder(dirname(change.path));
    const earlier = this.#own;
    await this.#record((record) => withChange(record, change));
    await changeFile(this.#survey.system, change).catch((error: unknown) => {
      // The file is as someone else left it, and so is not this run's to put back.
      this.#own = earlier;
      throw error;
    });
  }

  /** puppetserver and the service run as other users, so a strict umask must not close the folders on the way. */
  async #makeFolder(path: string, mode = 0o755): Promise<void> {
    for (const folder of missingFolders(path)) {
      mkdirSync(folder);
      chmodSync(folder, folder === path ? mode : 0o755);
      await this.#record((record) => ({ ...record, folders: [...record.folders, folder] }));
    }
  }

  async #recordOwner(path: string): Promise<void> {
    const found = lstatSync(path, { throwIfNoEntry: false });
    if (!found) return;
    const owner = { path, uid: found.uid, gid: found.gid };
    await this.#record((record) => ({ ...record, owners: [...(record.owners ?? []), owner] }));
  }

  async #record(update: (record: SetupRecord) => SetupRecord): Promise<void> {
    this.#own = update(this.#own);
    this.#all = update(this.#all);
    await saveRecord(this.#survey.system.paths.record, this.#all);
  }
}
