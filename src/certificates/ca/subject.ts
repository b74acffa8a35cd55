import type { KeyObject } from 'node:crypto';
import type { Extension, GeneralName, Name } from '@peculiar/asn1-x509';
import { isTrustedOid, PUPPET_OIDS } from '../../documents/oids.js';
import { asn1, decimalOid, parseAsn1, parseText } from './asn1.js';
import { sha256Fingerprint } from './fingerprint.js';

const COMMON_NAME = '2.5.4.3';
export const SUBJECT_ALT_NAME = '2.5.29.17';

/** What a certificate or a request says about its holder. */
export interface Subject {
  /** The common name as written. It is undefined unless there is exactly one. */
  readonly commonName: string | undefined;
  /** SHA-256 of the SubjectPublicKeyInfo, written like a fingerprint. A request and its renewals all share it. */
  readonly publicKey: string;
  /** As `$trusted['extensions']` shows them: by short name, or else by OID. */
  readonly extensions: ReadonlyMap<string, string>;
  /** The OID of every extension, Puppet's or not, in order. */
  readonly extensionOids: readonly string[];
  /** Such as `DNS:puppet` and `IP:192.0.2.1`. A kind with no text form is `other`. */
  readonly altNames: readonly string[];
}

export function readSubject(name: Name, key: KeyObject, extensions: readonly Extension[] = []): Subject {
  const values = new Map<string, Buffer>();
  for (const { extnID, extnValue } of extensions) {
    const oid = decimalOid(extnID);
    // Otherwise this service could check one of the values while Puppet uses the other.
    if (values.has(oid)) throw new Error(`it has the extension ${oid} twice`);
    values.set(oid, Buffer.from(extnValue.buffer));
  }
  const trusted = [...values].filter(([oid]) => isTrustedOid(oid));
  const altNames = values.get(SUBJECT_ALT_NAME);
  return {
    commonName: commonNameOf(name),
    publicKey: sha256Fingerprint(key.export({ type: 'spki', format: 'der' })),
    // Old agents wrote the bare text, with no ASN.1 around it, and Puppet still reads that.
    extensions: new Map(trusted.map(([oid, value]) => [PUPPET_OIDS.get(oid) ?? oid, parseText(value) ?? `${value}`])),
    extensionOids: [...values.keys()],
    altNames: altNames ? Array.from(parseAsn1(altNames, asn1.x509.SubjectAlternativeName), formatAltName) : [],
  };
}

function commonNameOf(name: Name): string | undefined {
  const attributes = Array.from(name, (set) => [...set]).flat();
  const [first, ...more] = attributes.filter(({ type }) => type === COMMON_NAME);
  if (!first || more.length > 0) return undefined;
  return first.value.anyValue ? parseText(first.value.anyValue) : first.value.toString();
}

function formatAltName({ dNSName, iPAddress, rfc822Name, uniformResourceIdentifier }: GeneralName): string {
  const kinds = { DNS: dNSName, IP: iPAddress, email: rfc822Name, URI: uniformResourceIdentifier };
  const given = Object.entries(kinds).find(([, text]) => text !== undefined);
  return given?.join(':') ?? 'other';
}
