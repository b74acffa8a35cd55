import { eachInSlices } from '../../base/async/slices.js';
import { isCertname } from '../../base/text/certname.js';
import type { CertificateStatus } from '../../certificates/ca/status.js';
import { listingOf } from '../../certificates/listing.js';
import type { HostRecord } from '../../classifier/records.js';
import type { ActionName } from './actions.js';
import type { Kind } from './kinds.js';
import type { ProblemList } from './problem-list.js';

const REMOVALS: readonly ActionName[] = ['revoke', 'decommission'];

export interface CertificatePolicy {
  /** A certificate that ends within this time is near expiry. */
  readonly expiryMs: number;
  /** Whether a name rightly has a certificate and no host key. */
  needsNoHost(certname: string): boolean;
  /** Whether the service would refuse to revoke a name, or lose a caller by it. */
  isReserved(certname: string): boolean;
}

/** Compares the CA's list with the hosts. Both are already limited to what the caller may read. */
export async function addCertificateProblems(
  list: ProblemList,
  policy: CertificatePolicy,
  hosts: readonly Pick<HostRecord, 'certname'>[],
  statuses: readonly CertificateStatus[],
  now: number,
): Promise<void> {
  const stored = new Set<string>();
  await eachInSlices(hosts, ({ certname }) => stored.add(certname));
  // By lower-case name, as hosts are. A signed certificate hides a revoked one, and either hides a request.
  const byName = new Map<string, CertificateStatus>();
  const seen = new Set<string>();
  const doubled = new Set<string>();
  const administrators = new Set<string>();
  await eachInSlices(statuses, (status) => {
    const { certname, state } = status;
    if (seen.has(certname)) doubled.add(certname);
    seen.add(certname);
    if (status.isAdministrator && state !== 'requested') administrators.add(certname);
    const other = byName.get(certname.toLowerCase());
    if (!other || (state !== 'requested' && other.state !== 'signed')) byName.set(certname.toLowerCase(), status);
  });

  const isProtected = (name: string): boolean => administrators.has(name) || policy.isReserved(name.toLowerCase());
  const add = (kind: Kind, status: CertificateStatus, summary: string, ...actions: ActionName[]): void =>
    list.add(kind, () => ({
      subject: 'certificate',
      name: status.certname,
      summary,
      certificate: listingOf(status),
      // A removal by fingerprint would spare the other of the two, and leave the name taken.
      fingerprint: doubled.has(status.certname) ? undefined : status.fingerprint,
      actions: actions.filter((action) => !REMOVALS.includes(action) || !isProtected(status.certname)),
    }));

  const [today, soon] = [isoSeconds(now), isoSeconds(now + policy.expiryMs)];
  await eachInSlices(statuses, (status) => {
    const { certname, state, notAfter } = status;
    if (state === 'revoked') return;
    const name = certname.toLowerCase();
    const hostless = !stored.has(name) && !policy.needsNoHost(name);
    if (state === 'requested') {
      if (doubled.has(certname))
        add('request', status, 'a request waits, but the name still has a certificate', 'revoke');
      else if (hostless) add('request', status, 'a request waits, for a name that has no host key', 'sign', 'revoke');
      else add('request', status, 'a request waits to be signed', 'sign', 'revoke');
      return;
    }
    if (notAfter !== undefined && notAfter <= soon) {
      const day = notAfter.slice(0, 10);
      if (notAfter <= today) add('expired', status, `the certificate expired on ${day}`, 'revoke');
      else add('expiring', status, `the certificate expires on ${day}`, 'revoke');
    }
    if (hostless) add('no-host', status, 'the certificate is signed, but no host has its name', 'setHost', 'revoke');
  });

  await eachInSlices(stored, (name) => {
    const status = byName.get(name);
    if (status?.state === 'revoked') {
      add('no-certificate', status, "the host's certificate is revoked", 'revoke', 'decommission');
    } else if (!status && isCertname(name)) {
      const summary = 'the CA has no certificate or request for the host';
      list.add('no-certificate', () => ({ subject: 'host', name, summary, actions: ['enrol', 'deleteHost'] }));
    }
  });
}

/** In the form of `notAfter`, so that a fleet's dates are compared without parsing each. */
function isoSeconds(ms: number): string {
  return `${new Date(Math.min(ms, Date.UTC(9999, 0))).toISOString().slice(0, 19)}Z`;
}
