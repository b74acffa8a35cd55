import { constants, type KeyObject, verify } from 'node:crypto';
import { isTrustedOid, PUPPET_OIDS } from '../../documents/oids.js';
import { contentOf, type Der, membersOf, oidOf, readDer, TAG, textOf } from './der.js';

const COMMON_NAME = '2.5.4.3';
const SUBJECT_ALT_NAME = '2.5.29.17';
const RSA_PSS = '1.2.840.113549.1.1.10';
const ALT_NAME_KINDS: Readonly<Record<number, string>> = { 129: 'email', 130: 'DNS', 134: 'URI' };
const IP_ADDRESS = 0x87;

/** By the OID of a signature algorithm, or of the digest that RSA-PSS names. EdDSA has none. */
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

/** What certificates and requests both say. */
export interface Claims {
  /** The subject's common name as written; undefined unless there is exactly one. */
  readonly commonName: string | undefined;
  /** As `$trusted['extensions']` shows them: by short name, or else by OID. */
  readonly extensions: ReadonlyMap<string, string>;
  /** The OID of every extension, Puppet's or not. */
  readonly extensionOids: readonly string[];
  /** Such as `DNS:puppet` and `IP:192.0.2.1`. A kind with no text form is `other`. */
  readonly altNames: readonly string[];
}

export interface Signed {
  readonly fields: readonly Der[];
  isSignedBy(key: KeyObject): boolean;
}

/** Opens the envelope that certificates, requests and CRLs share. */
export function readSigned(bytes: Buffer): Signed {
  const [body, algorithm, bits] = membersOf(readDer(bytes));
  const [id, parameters] = membersOf(algorithm);
  const signature = contentOf(bits, TAG.bits).subarray(1);
  const isSignedBy = (key: KeyObject): boolean => {
    try {
      const pss = oidOf(id) === RSA_PSS;
      const digest = DIGESTS[oidOf(pss ? membersOf(membersOf(membersOf(parameters)[0], 0xa0)[0])[0] : id)];
      const padded = pss ? { key, padding: constants.RSA_PKCS1_PSS_PADDING } : key;
      return body !== undefined && digest !== undefined && verify(digest, body.whole, padded, signature);
    } catch {
      // A key of another type than the signature's did not make it.
      return false;
    }
  };
  return { fields: membersOf(body), isSignedBy };
}

export function readClaims(subject: Der | undefined, extensionList: Der | undefined): Claims {
  const values = new Map<string, Buffer>();
  for (const extension of extensionList ? membersOf(extensionList) : []) {
    const fields = membersOf(extension);
    const oid = oidOf(fields[0]);
    // Two readers could each believe a different one.
    if (values.has(oid)) throw new Error(`it has the extension ${oid} twice`);
    values.set(oid, contentOf(fields.at(-1), TAG.octets));
  }
  const trusted = [...values].filter(([oid]) => isTrustedOid(oid));
  const altNames = values.get(SUBJECT_ALT_NAME);
  return {
    commonName: commonNameOf(subject),
    extensions: new Map(trusted.map(([oid, value]) => [PUPPET_OIDS.get(oid) ?? oid, extensionText(value)])),
    extensionOids: [...values.keys()],
    altNames: altNames ? membersOf(readDer(altNames)).map(altNameOf) : [],
  };
}

/** In hexadecimal with no leading zero, so that equal serials of any size are equal strings. */
export function serialOf(value: Der | undefined): string {
  return contentOf(value, TAG.integer)
    .toString('hex')
    .replace(/^0+(?=.)/, '');
}

function commonNameOf(name: Der | undefined): string | undefined {
  const parts = membersOf(name).flatMap((set) => membersOf(set, TAG.set).map((part) => membersOf(part)));
  const names = parts.filter(([type]) => oidOf(type) === COMMON_NAME);
  return names.length === 1 ? textOf(names[0]?.[1]) : undefined;
}

/** Old agents wrote the bare text, with no ASN.1 around it, and Puppet still reads that. */
function extensionText(value: Buffer): string {
  try {
    return textOf(readDer(value)) ?? value.toString();
  } catch {
    return value.toString();
  }
}

function altNameOf({ tag, content }: Der): string {
  if (tag === IP_ADDRESS) {
    return `IP:${content.length === 4 ? content.join('.') : content.toString('hex').replace(/.{4}(?=.)/g, '$&:')}`;
  }
  return ALT_NAME_KINDS[tag] ? `${ALT_NAME_KINDS[tag]}:${content.toString()}` : 'other';
}
