import { Failure } from '../base/failure.js';

/** Limits a removal to one machine. At most one of the two is set, in Puppet's format for fingerprints. */
export interface Guard {
  /** The digest of one certificate or request. A renewal changes it. */
  readonly fingerprint?: string;
  /** The digest of the machine's key, which its request, its certificate and every renewal share. */
  readonly publicKey?: string;
}

export function isGuarded({ fingerprint, publicKey }: Guard): boolean {
  return fingerprint !== undefined || publicKey !== undefined;
}

export function checkGuard(guard: Guard): Guard {
  if (guard.fingerprint === undefined || guard.publicKey === undefined) return guard;
  throw new Failure('usage', 'both a fingerprint and a public key are given; give only the public key');
}
