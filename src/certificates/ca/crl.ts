import type { Certificate } from './certificate.js';
import { eachMember, membersOf, TAG, timeOf } from './der.js';
import { pemBlocks } from './pem.js';
import { readSigned, serialOf } from './x509.js';

export interface Crl {
  /** Spelt as `Certificate.serial` is. They mean something only among one issuer's certificates. */
  readonly serials: ReadonlySet<string>;
  readonly nextUpdate: Date | undefined;
  isSignedBy(authority: Certificate): boolean;
}

/** Every CRL in PEM text: Puppet's file has one for each CA in its chain. Throws like `readCertificates`. */
export function readCrls(pem: string): Crl[] {
  return pemBlocks(pem, 'X509 CRL').map((bytes) => {
    const { fields, isSignedBy } = readSigned(bytes);
    const [, , thisUpdate, ...rest] = fields.slice(fields[0]?.tag === TAG.integer ? 1 : 0);
    if (!timeOf(thisUpdate)) throw new Error('it has no date of issue');
    const entries = rest.find(({ tag }) => tag === TAG.sequence);
    const serials = new Set<string>();
    for (const entry of entries ? eachMember(entries) : []) serials.add(serialOf(membersOf(entry)[0]));
    return { serials, nextUpdate: timeOf(rest[0]), isSignedBy: ({ x509 }) => isSignedBy(x509.publicKey) };
  });
}
