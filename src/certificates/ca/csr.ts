import { createHash, createPublicKey } from 'node:crypto';
import { Failure, messageOf } from '../../base/failure.js';
import { CHALLENGE_PASSWORD } from '../../documents/oids.js';
import { type Der, membersOf, oidOf, TAG, textOf } from './der.js';
import { spellFingerprint } from './fingerprint.js';
import { pemBlocks } from './pem.js';
import { type Claims, readClaims, readSigned } from './x509.js';

export const MAX_CSR_BYTES = 64 * 1024;

const ATTRIBUTES = 0xa0;
/** The standard attribute and Microsoft's, both of which Puppet reads. */
const EXTENSION_REQUESTS = ['1.2.840.113549.1.9.14', '1.3.6.1.4.1.311.2.1.14'];

export interface Csr extends Claims {
  /** A secret. */
  readonly challengePassword: string | undefined;
  /** Whether the request was signed by the key that it carries. */
  readonly signatureValid: boolean;
  /** SHA-256, as Puppet prints it. */
  readonly fingerprint: string;
  /** SHA-256 of the public key, which a repeated request shares. */
  readonly keyFingerprint: string;
}

/** Reads one request in PEM form. Anything malformed or ambiguous is a `usage` Failure that quotes none of it. */
export function readCsr(pem: string): Csr {
  try {
    if (pem.length > MAX_CSR_BYTES) throw new Error(`it is over the limit of ${MAX_CSR_BYTES} bytes`);
    const [bytes, ...more] = pemBlocks(pem, 'CERTIFICATE REQUEST');
    if (!bytes || more.length > 0) throw new Error('there are several');
    return csrOf(bytes);
  } catch (error) {
    throw new Failure('usage', `the certificate request cannot be read (${messageOf(error)}); send one in PEM form`);
  }
}

function csrOf(bytes: Buffer): Csr {
  const { fields, isSignedBy } = readSigned(bytes);
  const [, subject, keyInfo, attributeSet] = fields;
  if (!keyInfo) throw new Error('it has no public key');
  const attributes = (attributeSet ? membersOf(attributeSet, ATTRIBUTES) : []).map((one) => membersOf(one));
  const single = (what: string, oids: readonly string[]): Der | undefined => {
    const named = attributes.filter(([type]) => oids.includes(oidOf(type)));
    const values = named.flatMap(([, set]) => membersOf(set, TAG.set));
    if (values.length > 1) throw new Error(`it has more than one ${what}`);
    return values[0];
  };
  const digest = (part: Buffer): string => spellFingerprint(createHash('sha256').update(part).digest('hex'));
  return {
    ...readClaims(subject, single('list of extensions', EXTENSION_REQUESTS)),
    challengePassword: textOf(single('challenge password', [CHALLENGE_PASSWORD])),
    signatureValid: isSignedBy(createPublicKey({ key: keyInfo.whole, format: 'der', type: 'spki' })),
    fingerprint: digest(bytes),
    keyFingerprint: digest(keyInfo.whole),
  };
}
