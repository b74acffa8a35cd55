// The CA reports success for changes that it did not make. These functions make a change and then check the result.
import { Failure } from '../../base/failure.js';
import type { CaClient } from './ca-client.js';
import type { Certificate } from './certificate.js';
import type { CertificateStatus } from './status.js';

const DELETE_TRIES = 2;

/** Throws unless the CA shows the revocation. False when the certificate was deleted or replaced meanwhile. */
export async function revokeConfirmed(
  ca: CaClient,
  { certname, state }: CertificateStatus,
  certificate: Certificate,
): Promise<boolean> {
  if (state === 'signed') await ca.revoke(certname);
  const now = await ca.status(certname);
  const onFile = now?.fingerprint === certificate.fingerprint;
  if (onFile ? now.state === 'revoked' : await ca.isOnCrl(certificate)) return onFile;
  throw notConfirmed(
    onFile
      ? `still reports ${certname} as ${now.state}, so nothing was deleted; see its log, and check that it can write its CRL`
      : `lost the certificate of ${certname} before its CRL showed it; revoke serial 0x${certificate.serial} on the CA`,
  );
}

/**
 * The CA answers 204 even when it could not delete the file. A lost reply may also hide a deletion, after which a
 * blind repeat could delete the next machine's certificate.
 */
export async function deleteConfirmed(ca: CaClient, { certname, fingerprint }: CertificateStatus): Promise<void> {
  let fault: unknown;
  for (let tries = 0; tries < DELETE_TRIES; tries++) {
    fault = await ca.delete(certname).catch((error: unknown) => error);
    if ((await ca.status(certname))?.fingerprint !== fingerprint) return;
  }
  throw fault ?? new Failure('upstream', `the CA still holds ${certname} after deleting it; see its log`);
}

/** Revokes and deletes in one step, which is the only way for a name that the CA's other routes do not accept. */
export async function cleanConfirmed(ca: CaClient, { certname, state, serial }: CertificateStatus): Promise<void> {
  await ca.clean(certname);
  if (await ca.status(certname)) {
    const fix = state === 'requested' ? "delete its file from the CA's requests folder" : 'see its log';
    throw new Failure('upstream', `the CA still holds ${certname} after cleaning it; ${fix}`);
  }
  if (state !== 'signed') return;
  // The listed serial is rounded when it is very large, so those on the CRL are rounded in the same way.
  const [crl] = await ca.crls();
  if ([...(crl?.serials ?? [])].some((revoked) => Number(`0x${revoked}`) === serial)) return;
  throw notConfirmed(`deleted ${certname}, but its CRL does not show it; revoke serial ${serial} on the CA`);
}

function notConfirmed(reason: string): Failure {
  return new Failure('upstream', `the revocation is not confirmed: the CA ${reason}`);
}
