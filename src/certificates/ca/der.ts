/**
 * Just enough DER for what node:crypto does not expose: extensions, CRLs and requests. Values are views that are
 * opened a level at a time, so nesting costs nothing and a CRL of 100,000 serials builds no tree.
 */
export interface Der {
  readonly tag: number;
  readonly content: Buffer;
  /** With its tag and length: what a signature covers. */
  readonly whole: Buffer;
}

export const TAG = { integer: 0x02, bits: 0x03, octets: 0x04, oid: 0x06, sequence: 0x30, set: 0x31 } as const;

const TEXT_TAGS = new Set([0x0c, 0x12, 0x13, 0x14, 0x16, 0x1a]);
const BMP_STRING = 0x1e;
const UTC_TIME = 0x17;
const GENERALIZED_TIME = 0x18;
const MAX_OID_BYTES = 128;

/** The one value that fills the bytes. */
export function readDer(bytes: Buffer): Der {
  const value = readAt(bytes, 0);
  if (value.whole.length !== bytes.length) throw malformed();
  return value;
}

export function* eachMember(value: Der | undefined, tag: number = TAG.sequence): Generator<Der> {
  const content = contentOf(value, tag);
  for (let offset = 0; offset < content.length; ) {
    const member = readAt(content, offset);
    offset += member.whole.length;
    yield member;
  }
}

export function membersOf(value: Der | undefined, tag: number = TAG.sequence): Der[] {
  return [...eachMember(value, tag)];
}

export function contentOf(value: Der | undefined, tag: number): Buffer {
  if (value?.tag !== tag) throw malformed();
  return value.content;
}

export function oidOf(value: Der | undefined): string {
  const content = contentOf(value, TAG.oid);
  if (content.length > MAX_OID_BYTES || (content.at(-1) ?? 0x80) >= 0x80) throw malformed();
  const arcs: bigint[] = [];
  let arc = 0n;
  for (const byte of content) {
    arc = (arc << 7n) | BigInt(byte & 0x7f);
    if (byte >= 0x80) continue;
    if (arcs.length > 0) arcs.push(arc);
    else arcs.push(...(arc < 80n ? [arc / 40n, arc % 40n] : [2n, arc - 80n]));
    arc = 0n;
  }
  return arcs.join('.');
}

/** The text of any string type, and undefined for other types. */
export function textOf(value: Der | undefined): string | undefined {
  if (value?.tag === BMP_STRING) return new TextDecoder('utf-16be').decode(value.content);
  return value && TEXT_TAGS.has(value.tag) ? value.content.toString() : undefined;
}

/** The moment of either time type, and undefined for other types. */
export function timeOf(value: Der | undefined): Date | undefined {
  if (value?.tag !== UTC_TIME && value?.tag !== GENERALIZED_TIME) return undefined;
  const text = value.content.toString('latin1');
  const century = value.tag === GENERALIZED_TIME ? '' : text < '50' ? '20' : '19';
  const time = new Date((century + text).replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)Z$/, '$1-$2-$3T$4:$5:$6Z'));
  if (Number.isNaN(time.getTime())) throw malformed();
  return time;
}

function readAt(bytes: Buffer, offset: number): Der {
  const tag = bytes[offset];
  const first = bytes[offset + 1];
  if (tag === undefined || first === undefined || first === 0x80 || first > 0x84) throw malformed();
  const lengthBytes = Math.max(0, first - 0x80);
  const start = offset + 2 + lengthBytes;
  if (start > bytes.length) throw malformed();
  const end = start + (lengthBytes === 0 ? first : bytes.readUIntBE(offset + 2, lengthBytes));
  if (end > bytes.length) throw malformed();
  return { tag, content: bytes.subarray(start, end), whole: bytes.subarray(offset, end) };
}

function malformed(): Error {
  return new Error('its ASN.1 is malformed');
}
