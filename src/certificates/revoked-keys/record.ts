import { createHash } from 'node:crypto';

/** Records are kept beside the markers of spent tokens, which every Consul policy that allows autosigning can write. */
export const FOLDER = 'spent';
export const NAME_PREFIX = 'revoked-';

/** A key whose certificate was revoked under a name. */
export interface RevokedKey {
  /** As the CA spells it. */
  readonly certname: string;
  readonly publicKey: string;
  /** Every digest of the latest certificates that were revoked with this key. */
  readonly fingerprints: readonly string[];
  /** The time of the latest revocation, in milliseconds. */
  readonly at: number;
}

export function recordName(certname: string, publicKey: string): string {
  return NAME_PREFIX + createHash('sha256').update(`${certname}\n${publicKey}`).digest('hex');
}

export function renderRevokedKey({ certname, publicKey, fingerprints, at }: RevokedKey): Buffer {
  const stored = { version: 1, certname, public_key: publicKey, fingerprints, at: new Date(at).toISOString() };
  return Buffer.from(`${JSON.stringify(stored)}\n`);
}

/** Undefined for a record that is damaged or has a later version. */
export function readRevokedKey(bytes: Buffer): RevokedKey | undefined {
  try {
    const { version, certname, public_key: publicKey, fingerprints, at } = JSON.parse(bytes.toString());
    if (version !== 1 || !Array.isArray(fingerprints)) return undefined;
    const isText = [certname, publicKey, at, ...fingerprints].every((field) => typeof field === 'string');
    return isText && !Number.isNaN(Date.parse(at))
      ? { certname, publicKey, fingerprints, at: Date.parse(at) }
      : undefined;
  } catch {
    return undefined;
  }
}
