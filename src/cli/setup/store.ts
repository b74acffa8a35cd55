import { existsSync, lstatSync } from 'node:fs';
import { join } from 'node:path';
import { Failure } from '../../base/failure.js';
import { resolveSettings } from '../../base/settings/setting.js';
import { openStore, storeSettings } from '../../store/open-store.js';
import type { Store } from '../../store/store.js';
import { checkReadable, checkWriteRight } from '../doctor/store.js';
import type { Findings, Question } from './choices.js';
import { isWithin, type Paths, SERVICE } from './paths.js';
import { currentEnc, type Switchover } from './puppetserver-files.js';
import type { Variables } from './settings-file.js';
import { unclassifiedNodes } from './unclassified.js';

/** A change to any of these leads to other documents. */
const LOCATION = [
  ...['CONSUL_HTTP_ADDR', 'CONSUL_NAMESPACE', 'CONSUL_PARTITION'],
  ...['PUPPET_ENC_DIR', 'PUPPET_ENC_PREFIX', 'PUPPET_ENC_DATACENTER'],
];

export function storeQuestion({ offeredStore }: Paths): Question {
  return {
    problem: "No store is chosen for hosts and groups, and none of Consul's variables is set.",
    choices: [
      `Add --dir ${offeredStore} to keep them in files on this machine.`,
      'Set CONSUL_HTTP_ADDR, and CONSUL_HTTP_TOKEN if Consul has ACLs. Terraform and other puppetservers can then share them.',
    ],
  };
}

/**
 * The folders that the service's user must own, and does not yet. In a directory that is someone else's, such as a
 * checkout, it gets only those for enrolment.
 */
export function dataFolders({ state }: Paths, { PUPPET_ENC_DIR: dir }: Variables, uid: number | undefined): string[] {
  const isOwned = (folder: string): boolean => existsSync(folder) && lstatSync(folder).uid === uid;
  const isShared = dir !== undefined && existsSync(dir) && !isOwned(dir) && !isWithin(dir, state);
  const forStore = isShared ? [join(dir, 'enrolment'), join(dir, 'spent')] : (dir ?? []);
  return [state, forStore].flat().filter((folder) => !isOwned(folder));
}

/** Checks the service's rights in the store and, if the plan could change any answer, each node. Describes the store. */
export async function examineStore(
  switchover: Switchover,
  before: Variables,
  after: Variables,
  { questions, notes }: Findings,
): Promise<string> {
  const { system, site, ca, choices, usesTerminus } = switchover;
  const enc = currentEnc(site, system.paths);
  const moves = !enc.isOurs || LOCATION.some((name) => before[name] !== after[name]);
  const settings = resolveSettings(storeSettings, {}, after);
  const { dir } = settings;
  const store = dir === undefined || existsSync(dir) ? await openStore(settings, after) : undefined;
  try {
    if (store) await checkRights(store);
    if (store && dir !== undefined && moves && !isWithin(dir, system.paths.state)) {
      notes.push(`${dir} keeps its owner. \`puppet-enc host set\` works only if the user ${SERVICE} may write there.`);
    }
    if ((moves || (answersEmpty(before) && !answersEmpty(after))) && !choices.allowUnclassified) {
      const hasFacts = usesTerminus || after.PUPPET_ENC_FACTS_DIR !== undefined;
      const change = {
        site,
        ca,
        store,
        hasFacts,
        usesTerminus,
        answersEmpty: answersEmpty(after),
        hasEnc: enc.isActive,
      };
      const question = await unclassifiedNodes(change);
      if (question) questions.push(question);
    }
    return dir === undefined ? `${store?.description}, under ${settings.prefix}` : `the directory ${dir}`;
  } finally {
    store?.close();
  }
}

function answersEmpty(variables: Variables): boolean {
  return variables.PUPPET_ENC_UNKNOWN_NODE?.toLowerCase() === 'empty';
}

async function checkRights(store: Store): Promise<void> {
  await checkReadable(store);
  for await (const { level, detail } of checkWriteRight(store, ['local-root'], false)) {
    if (level === 'fail') throw new Failure('forbidden', detail);
  }
}
