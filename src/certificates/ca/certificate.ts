import { X509Certificate } from 'node:crypto';
import { asn1, parseAsn1 } from './asn1.js';
import { pemBlocks } from './pem.js';
import { readSubject, type Subject } from './subject.js';

const SUBJECT_KEY_ID = '2.5.29.14';
const AUTHORITY_KEY_ID = '2.5.29.35';
const NETSCAPE_COMMENT = '2.16.840.1.113730.1.13';

export interface Certificate extends Subject {
  readonly x509: X509Certificate;
  readonly serial: string;
  /** SHA-256, as Puppet prints it. */
  readonly fingerprint: string;
  readonly notBefore: Date;
  readonly notAfter: Date;
}

/** Every certificate in PEM text, in order. An error's message, such as "it is cut short", is for the caller to quote. */
export function readCertificates(pem: string): [Certificate, ...Certificate[]] {
  const certificates = pemBlocks(pem, 'CERTIFICATE').map((bytes) => certificateOf(new X509Certificate(bytes)));
  return certificates as [Certificate, ...Certificate[]];
}

export function certificateOf(x509: X509Certificate): Certificate {
  const { subject, extensions, serialNumber, validity } = parseAsn1(x509.raw, asn1.x509.Certificate).tbsCertificate;
  return {
    ...readSubject(subject, x509.publicKey, extensions),
    x509,
    serial: formatSerial(Buffer.from(serialNumber)),
    fingerprint: x509.fingerprint256,
    notBefore: validity.notBefore.getTime(),
    notAfter: validity.notAfter.getTime(),
  };
}

/** In hexadecimal with no leading zero, so that equal serials of any size are equal strings. */
export function formatSerial(bytes: Buffer): string {
  return bytes.toString('hex').replace(/^0+(?=.)/, '');
}

/**
 * Whether puppetserver made this certificate by renewing another. It keeps no record of that, but a renewal moves the
 * two key identifiers ahead of the comment, which they follow in a certificate that it signs from a request.
 */
export function isRenewal({ extensionOids }: Certificate): boolean {
  const [first, second] = extensionOids;
  return first === SUBJECT_KEY_ID && second === AUTHORITY_KEY_ID && extensionOids.includes(NETSCAPE_COMMENT);
}

export function isIssuedBy({ x509 }: Certificate, authority: Certificate): boolean {
  return x509.checkIssued(authority.x509) && x509.verify(authority.x509.publicKey);
}
