import { confirmation, flagOnly, oneOf, optional } from '../../base/settings/kinds.js';
import type { Values } from '../../base/settings/setting.js';
import { storeSettings } from '../../store/open-store.js';

/** None has a variable, so that a value left in root's environment makes no choice. */
export const setupSettings = {
  apply: confirmation('Carry out the plan'),
  undo: confirmation('Plan to put back every file that setup has changed'),
  dir: flagOnly({ ...storeSettings.dir, help: 'Keep hosts and groups in this directory, which is made if need be' }),
  consul: confirmation("Keep them in Consul; a first run does so whenever Consul's variables are set"),
  prefix: flagOnly(optional('PREFIX', storeSettings.prefix.help, (given) => storeSettings.prefix.read([given]))),
  datacenter: flagOnly(storeSettings.datacenter),
  terminus: confirmation('Have puppetserver ask through the node terminus instead of the shim'),
  facts: confirmation("Let the service read puppetserver's fact cache, for rules on facts"),
  unknownNode: flagOnly(
    optional(
      'error|empty',
      'What a node with no classification gets; empty leaves it to site.pp',
      oneOf(['error', 'empty']),
    ),
  ),
  allowUnclassified: confirmation('Go on although some signed nodes would lose their classification'),
  replaceEnc: confirmation('Replace the ENC that puppetserver uses now'),
  replaceAutosign: confirmation('Replace its autosign policy with enrolment tokens'),
  keepAutosign: confirmation('Leave its autosign setting alone'),
};

export type Choices = Values<typeof setupSettings>;

/** A decision that only the operator can make. Nothing is changed while there is one. */
export interface Question {
  readonly problem: string;
  readonly details?: readonly string[];
  readonly choices: readonly string[];
}

/** Gathered while a plan is made. */
export interface Findings {
  readonly questions: Question[];
  /** Sentences that are printed after the changes. */
  readonly notes: string[];
}
