import { malformedAsn1 } from './asn1.js';

/**
 * One DER value, as a view of its bytes. This file only splits a CRL into its entries, because the library is too slow
 * for that: a CRL of 100,000 serials took it 16 s of CPU time and about 600 MB, against 0.2 s here.
 */
export interface Der {
  readonly tag: number;
  readonly content: Buffer;
  /** The content with its tag and length, which is what a signature covers. */
  readonly whole: Buffer;
}

export const TAG = { integer: 0x02, bits: 0x03, utcTime: 0x17, generalizedTime: 0x18, sequence: 0x30 } as const;

/** Reads bytes that hold exactly one value. */
export function readDer(bytes: Buffer): Der {
  const value = readAt(bytes, 0);
  if (value.whole.length !== bytes.length) throw malformedAsn1();
  return value;
}

/** The members of a sequence, read one at a time. */
export function* membersOf(sequence: Der | undefined): Generator<Der> {
  const content = contentOf(sequence, TAG.sequence);
  for (let offset = 0; offset < content.length; ) {
    const member = readAt(content, offset);
    offset += member.whole.length;
    yield member;
  }
}

export function contentOf(value: Der | undefined, tag: number): Buffer {
  if (value?.tag !== tag) throw malformedAsn1();
  return value.content;
}

function readAt(bytes: Buffer, offset: number): Der {
  const tag = bytes[offset];
  const first = bytes[offset + 1];
  if (tag === undefined || first === undefined || first === 0x80 || first > 0x84) throw malformedAsn1();
  const lengthBytes = Math.max(0, first - 0x80);
  const start = offset + 2 + lengthBytes;
  if (start > bytes.length) throw malformedAsn1();
  const end = start + (lengthBytes === 0 ? first : bytes.readUIntBE(offset + 2, lengthBytes));
  if (end > bytes.length) throw malformedAsn1();
  return { tag, content: bytes.subarray(start, end), whole: bytes.subarray(offset, end) };
}
