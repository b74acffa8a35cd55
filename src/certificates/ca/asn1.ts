import { createRequire } from 'node:module';
import type { AsnType } from 'asn1js';

interface Libraries {
  readonly ber: typeof import('asn1js');
  readonly schema: typeof import('@peculiar/asn1-schema');
  readonly x509: typeof import('@peculiar/asn1-x509');
  readonly csr: typeof import('@peculiar/asn1-csr');
  readonly rsa: typeof import('@peculiar/asn1-rsa');
}

const require = createRequire(import.meta.url);

/**
 * The ASN.1 libraries, each loaded on first use. Together they take about 0.1 s to load, which a command or a service
 * that reads no certificate should not spend. They stay at version 2 because version 3 needs Node 20.19.
 */
export const asn1: Libraries = {
  get ber() {
    return require('asn1js');
  },
  get schema() {
    return require('@peculiar/asn1-schema');
  },
  get x509() {
    return require('@peculiar/asn1-x509');
  },
  get csr() {
    return require('@peculiar/asn1-csr');
  },
  get rsa() {
    return require('@peculiar/asn1-rsa');
  },
};

export type Bytes = ArrayBuffer | Uint8Array;

/** The tags of UTF8String, NumericString, PrintableString, TeletexString, IA5String and VisibleString. */
const TEXT_TAGS = new Set([0x0c, 0x12, 0x13, 0x14, 0x16, 0x1a]);

/** Parses bytes that hold exactly one value of the type. The library's own errors are dropped, as they may quote input. */
export function parseAsn1<T>(bytes: Bytes, type: new () => T): T {
  try {
    return asn1.schema.AsnParser.fromASN(decode(bytes), type);
  } catch {
    throw malformedAsn1();
  }
}

/** The text of an encoded string of any string type, or undefined when the bytes hold anything else. */
export function parseText(bytes: Bytes): string | undefined {
  try {
    const value = decode(bytes);
    if (value instanceof asn1.ber.BmpString) return value.getValue();
    const encoded = Buffer.from(value.valueBeforeDecodeView);
    if (!TEXT_TAGS.has(encoded[0] ?? 0)) return undefined;
    return encoded.subarray(value.idBlock.blockLength + value.lenBlock.blockLength).toString();
  } catch {
    return undefined;
  }
}

/** An OID in decimal. The library writes a very large arc, such as a UUID, as its 7-bit groups in braces. */
export function decimalOid(oid: string): string {
  return oid.replace(/\{([\da-f]+)\}/g, (_braced, groups: string) =>
    String(Buffer.from(groups, 'hex').reduce((arc, group) => (arc << 7n) | BigInt(group), 0n)),
  );
}

export function malformedAsn1(): Error {
  return new Error('its ASN.1 is malformed');
}

function decode(bytes: Bytes): AsnType {
  const { offset, result } = asn1.ber.fromBER(bytes, { parseEmbedded: false });
  if (offset !== bytes.byteLength || result.error) throw malformedAsn1();
  return result;
}
