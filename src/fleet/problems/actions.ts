import { isCertname } from '../../base/text/certname.js';
import { shellWord } from '../../base/text/shell-word.js';
import { isGroupName } from '../../documents/group-name.js';
import type { Action } from './shapes.js';

/** Each command's purpose, and its text given a quoted name. */
const ACTIONS = {
  explain: ['See why it gets what it gets', (name) => `puppet-enc explain ${name}`],
  getHost: ['Save the document to a file', (name) => `puppet-enc host get ${name} > host.yaml`],
  setHost: ['Store a document', (name) => `puppet-enc host set ${name} host.yaml`],
  deleteHost: ['Delete the host key', (name) => `puppet-enc host delete ${name}`],
  getGroup: ['Save the document to a file', (name) => `puppet-enc group get ${name} > group.yaml`],
  setGroup: ['Store a document', (name) => `puppet-enc group set ${name} group.yaml`],
  deleteGroup: ['Delete the group', (name) => `puppet-enc group delete ${name}`],
  enrol: ['Issue an enrolment token', (name) => `puppet-enc enrol issue ${name}`],
  sign: ['Sign the request, on the CA', (name) => `puppetserver ca sign --certname ${name}`],
  revoke: ['Remove it at the CA, and free the name', (name, only) => `puppet-enc cert revoke ${name}${only}`],
  approve: ['Revoke it now', (name) => `puppet-enc machine approve ${name}`],
  keep: ["Keep it, as a live machine's", (name) => `puppet-enc machine keep ${name}`],
  decommission: ['Remove the certificate and the host key', (name, only) => `puppet-enc decommission ${name}${only}`],
} as const satisfies Record<string, readonly [string, (name: string, only: string) => string]>;

export type ActionName = keyof typeof ACTIONS;

/**
 * The commands for a name, which a stranger may have chosen. A name that the commands refuse gets none, so none can
 * be read as a flag. Nor is one with a comma offered to `puppetserver ca sign`, which would sign each part of it.
 * With a fingerprint, a removal spares a certificate that the name has been given since.
 */
export function actionsFor(name: string, wanted: readonly ActionName[], fingerprint?: string): Action[] {
  const only = fingerprint === undefined ? '' : ` --fingerprint ${shellWord(fingerprint)}`;
  return wanted
    .filter((action) => (action.endsWith('Group') ? isGroupName(name) : isCertname(name)))
    .filter((action) => action !== 'sign' || !name.includes(','))
    .map((action) => ({ purpose: ACTIONS[action][0], command: ACTIONS[action][1](shellWord(name), only) }));
}
