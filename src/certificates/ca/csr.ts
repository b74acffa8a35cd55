import { createPublicKey } from 'node:crypto';
import { Failure, messageOf } from '../../base/failure.js';
import { CHALLENGE_PASSWORD } from '../../documents/oids.js';
import { asn1, malformedAsn1, parseAsn1, parseText } from './asn1.js';
import { sha256Fingerprint } from './fingerprint.js';
import { pemBlocks } from './pem.js';
import { verifySignature } from './signature.js';
import { readSubject, type Subject } from './subject.js';

export const MAX_CSR_BYTES = 64 * 1024;

/** The standard attribute and Microsoft's, both of which Puppet reads. */
const EXTENSION_REQUESTS = ['1.2.840.113549.1.9.14', '1.3.6.1.4.1.311.2.1.14'];

export interface Csr extends Subject {
  /** This is a secret, and must not be logged. */
  readonly challengePassword: string | undefined;
  /** Whether the request was signed by the key that it carries. */
  readonly signatureValid: boolean;
  /** SHA-256, as Puppet prints it. */
  readonly fingerprint: string;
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
  const request = parseAsn1(bytes, asn1.csr.CertificationRequest);
  const { certificationRequestInfoRaw: body, signatureAlgorithm: algorithm, signature } = request;
  if (!body) throw malformedAsn1();
  const { subject, subjectPKInfo, attributes } = request.certificationRequestInfo;
  const attribute = (what: string, oids: readonly string[]): ArrayBuffer | undefined => {
    const values = [...attributes].flatMap(({ type, values }) => (oids.includes(type) ? values : []));
    if (values.length > 1) throw new Error(`it has more than one ${what}`);
    return values[0] ?? undefined;
  };
  const extensions = attribute('list of extensions', EXTENSION_REQUESTS);
  const password = attribute('challenge password', [CHALLENGE_PASSWORD]);
  const keyInfo = Buffer.from(asn1.schema.AsnConvert.serialize(subjectPKInfo));
  const key = createPublicKey({ key: keyInfo, format: 'der', type: 'spki' });
  return {
    ...readSubject(subject, key, extensions && parseAsn1(extensions, asn1.x509.Extensions)),
    challengePassword: password && parseText(password),
    signatureValid: verifySignature({ body, algorithm, signature }, key),
    fingerprint: sha256Fingerprint(bytes),
  };
}
