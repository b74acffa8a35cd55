import { constants, type KeyObject, verify } from 'node:crypto';
import type { AlgorithmIdentifier } from '@peculiar/asn1-x509';
import { asn1, type Bytes, parseAsn1 } from './asn1.js';

const RSA_PSS = '1.2.840.113549.1.1.10';

/** Node's name for the digest, by the OID of a signature algorithm or of the digest in RSA-PSS. EdDSA has none. */
const DIGESTS: Readonly<Record<string, string | null>> = {
  '1.2.840.113549.1.1.5': 'sha1',
  '1.2.840.113549.1.1.11': 'sha256',
  '1.2.840.113549.1.1.12': 'sha384',
  '1.2.840.113549.1.1.13': 'sha512',
  '1.2.840.113549.1.1.14': 'sha224',
  '1.2.840.10045.4.1': 'sha1',
  '1.2.840.10045.4.3.1': 'sha224',
  '1.2.840.10045.4.3.2': 'sha256',
  '1.2.840.10045.4.3.3': 'sha384',
  '1.2.840.10045.4.3.4': 'sha512',
  '2.16.840.1.101.3.4.2.1': 'sha256',
  '2.16.840.1.101.3.4.2.2': 'sha384',
  '2.16.840.1.101.3.4.2.3': 'sha512',
  '1.3.101.112': null,
  '1.3.101.113': null,
};

/** The signed part of a request or a CRL, and its signature. */
export interface Signed {
  readonly body: Bytes;
  readonly algorithm: AlgorithmIdentifier;
  readonly signature: Bytes;
}

export function verifySignature({ body, algorithm, signature }: Signed, key: KeyObject): boolean {
  try {
    const pss = algorithm.algorithm === RSA_PSS && algorithm.parameters;
    const digest = DIGESTS[(pss ? parseAsn1(pss, asn1.rsa.RsaSaPssParams).hashAlgorithm : algorithm).algorithm];
    const padded = pss ? { key, padding: constants.RSA_PKCS1_PSS_PADDING } : key;
    return digest !== undefined && verify(digest, new Uint8Array(body), padded, new Uint8Array(signature));
  } catch {
    // Node throws when the key is of another type than the signature.
    return false;
  }
}
