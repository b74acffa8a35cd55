import { asn1, malformedAsn1, parseAsn1 } from './asn1.js';
import { type Certificate, formatSerial } from './certificate.js';
import { contentOf, type Der, membersOf, readDer, TAG } from './der.js';
import { pemBlocks } from './pem.js';
import { verifySignature } from './signature.js';

export interface Crl {
  /** In the form of `Certificate.serial`. A serial is unique only among one issuer's certificates. */
  readonly serials: ReadonlySet<string>;
  readonly nextUpdate: Date | undefined;
  isSignedBy(authority: Certificate): boolean;
}

/** Every CRL in PEM text: Puppet's file has one for each CA in its chain. Throws like `readCertificates`. */
export function readCrls(pem: string): Crl[] {
  return pemBlocks(pem, 'X509 CRL').map(crlOf);
}

function crlOf(bytes: Buffer): Crl {
  const [body, algorithm, bits] = membersOf(readDer(bytes));
  if (!body || !algorithm) throw malformedAsn1();
  const signed = {
    body: body.whole,
    algorithm: parseAsn1(algorithm.whole, asn1.x509.AlgorithmIdentifier),
    signature: contentOf(bits, TAG.bits).subarray(1),
  };
  const fields = [...membersOf(body)];
  const [, , thisUpdate, ...rest] = fields.slice(fields[0]?.tag === TAG.integer ? 1 : 0);
  if (!timeOf(thisUpdate)) throw new Error('it has no date of issue');
  const entries = rest.find(({ tag }) => tag === TAG.sequence);
  const serials = new Set<string>();
  for (const entry of entries ? membersOf(entries) : []) {
    const [serial] = membersOf(entry);
    serials.add(formatSerial(contentOf(serial, TAG.integer)));
  }
  return { serials, nextUpdate: timeOf(rest[0]), isSignedBy: ({ x509 }) => verifySignature(signed, x509.publicKey) };
}

function timeOf(value: Der | undefined): Date | undefined {
  if (value?.tag !== TAG.utcTime && value?.tag !== TAG.generalizedTime) return undefined;
  return parseAsn1(value.whole, asn1.x509.Time).getTime();
}
