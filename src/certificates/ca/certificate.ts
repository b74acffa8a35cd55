import { X509Certificate } from 'node:crypto';
import { membersOf, timeOf } from './der.js';
import { pemBlocks } from './pem.js';
import { type Claims, readClaims, readSigned, serialOf } from './x509.js';

const VERSION = 0xa0;
const EXTENSIONS = 0xa3;

export interface Certificate extends Claims {
  readonly x509: X509Certificate;
  readonly serial: string;
  /** SHA-256, as Puppet prints it. */
  readonly fingerprint: string;
  readonly notBefore: Date;
  readonly notAfter: Date;
}

/** Every certificate in PEM text, the subject's own first. Throws an Error whose message is a clause about the text. */
export function readCertificates(pem: string): [Certificate, ...Certificate[]] {
  const certificates = pemBlocks(pem, 'CERTIFICATE').map((bytes) => certificateOf(new X509Certificate(bytes)));
  return certificates as [Certificate, ...Certificate[]];
}

export function certificateOf(x509: X509Certificate): Certificate {
  const { fields } = readSigned(x509.raw);
  const [serial, , , validity, subject, ...rest] = fields.slice(fields[0]?.tag === VERSION ? 1 : 0);
  const [notBefore, notAfter] = membersOf(validity).map(timeOf);
  if (!notBefore || !notAfter) throw new Error('it has no dates of validity');
  const extensions = rest.find(({ tag }) => tag === EXTENSIONS);
  return {
    ...readClaims(subject, extensions && membersOf(extensions, EXTENSIONS)[0]),
    x509,
    serial: serialOf(serial),
    fingerprint: x509.fingerprint256,
    notBefore,
    notAfter,
  };
}

export function isIssuedBy({ x509 }: Certificate, authority: Certificate): boolean {
  return x509.checkIssued(authority.x509) && x509.verify(authority.x509.publicKey);
}
