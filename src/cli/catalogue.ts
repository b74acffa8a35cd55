import type { Command, Family } from './command.js';

export interface Listing {
  readonly summary: string;
  /** Another spelling of the name. */
  readonly alias?: string;
  readonly load: () => Promise<{ default: Command | Family }>;
}

/** Only the command that runs is loaded, which keeps `classify` quick to start. */
export const CATALOGUE: Readonly<Record<string, Listing>> = {
  setup: {
    summary: 'Set up the puppetserver on this machine, or undo that',
    load: () => import('./commands/setup.js'),
  },
  serve: { summary: 'Run the service', load: () => import('./commands/serve.js') },
  'install-shim': {
    summary: 'Install the executables that puppetserver runs, and print its settings',
    load: () => import('./commands/install-shim.js'),
  },
  classify: { summary: "Print a node's ENC answer, as the shim does", load: () => import('./commands/classify.js') },
  validate: {
    summary: 'Check documents in files, on standard input or in Consul',
    load: () => import('./commands/validate.js'),
  },
  explain: { summary: 'Show why a node gets what it gets', load: () => import('./commands/explain.js') },
  host: { summary: 'List, read, write and delete hosts', load: () => import('./commands/host.js') },
  group: { summary: 'List, read, write and delete groups', load: () => import('./commands/group.js') },
  problems: { summary: 'List what needs attention in the fleet', load: () => import('./commands/problems.js') },
  cert: { summary: 'List, show and revoke certificates', load: () => import('./commands/cert.js') },
  decommission: {
    summary: "Remove a node's certificate, then its host key",
    load: () => import('./commands/decommission.js'),
  },
  machine: {
    summary: 'Decide on the certificates of machines that Terraform declared',
    load: () => import('./commands/machine.js'),
  },
  token: { summary: 'Make a token for the access file', load: () => import('./commands/token.js') },
  enrol: { summary: 'Issue and withdraw enrolment tokens', alias: 'enroll', load: () => import('./commands/enrol.js') },
  autosign: {
    summary: 'Decide on a certificate request, as the autosign executable does',
    load: () => import('./commands/autosign.js'),
  },
  import: { summary: 'Create hosts from Terraform state', load: () => import('./commands/import.js') },
  inventory: { summary: 'Print an Ansible inventory', load: () => import('./commands/inventory.js') },
  sync: { summary: 'Make the store match a directory', load: () => import('./commands/sync.js') },
  history: { summary: 'Show what has changed in hosts and groups', load: () => import('./commands/history.js') },
  revert: { summary: 'Put a host, a group or the fleet back as it was', load: () => import('./commands/revert.js') },
  backup: { summary: 'Save every host and group to a file', load: () => import('./commands/backup.js') },
  restore: { summary: 'Put a backup into a store', load: () => import('./commands/restore.js') },
  'accept-loss': {
    summary: 'Accept that the hosts or groups of a sudden loss were meant to go',
    load: () => import('./commands/accept-loss.js'),
  },
  doctor: { summary: 'Check the whole set-up, and say how to fix it', load: () => import('./commands/doctor.js') },
};
