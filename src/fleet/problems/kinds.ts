/** What can need attention, the most urgent first. An error stops a node's runs; a notice may be intended. */
export const KINDS = {
  loss: { severity: 'error', title: 'Sudden loss' },
  invalid: { severity: 'error', title: 'Invalid documents' },
  conflict: { severity: 'error', title: 'Group conflicts' },
  source: { severity: 'error', title: 'Undecided rules' },
  'lost-key': { severity: 'error', title: 'Keys that Terraform lost' },
  unrevoked: { severity: 'error', title: 'Revocations that wait' },
  expired: { severity: 'error', title: 'Expired certificates' },
  machine: { severity: 'warning', title: 'Declared machines to check' },
  expiring: { severity: 'warning', title: 'Certificates near expiry' },
  warning: { severity: 'warning', title: 'Documents with warnings' },
  'facts-unknown': { severity: 'notice', title: 'Hosts whose facts are unknown' },
  request: { severity: 'notice', title: 'Pending requests' },
  'no-host': { severity: 'notice', title: 'Certificates with no host' },
  'no-certificate': { severity: 'notice', title: 'Hosts with no certificate' },
} as const;

export type Kind = keyof typeof KINDS;
export const KIND_NAMES = Object.keys(KINDS) as Kind[];

/** The kinds that only the CA's list can show. */
export const CA_KINDS: readonly Kind[] = ['expired', 'expiring', 'request', 'no-host', 'no-certificate'];

/** The kinds that are counted only where Terraform declares machines or groups. */
export const MACHINE_KINDS: readonly Kind[] = ['lost-key', 'unrevoked', 'machine'];

/** The kinds that are counted only where the node terminus is in use. */
export const TERMINUS_KINDS: readonly Kind[] = ['facts-unknown'];

export const SEVERITIES = ['error', 'warning', 'notice'] as const;
export type Severity = (typeof SEVERITIES)[number];
