import { Buffer, isUtf8 } from 'node:buffer';

export interface DecodedText {
  readonly text: string;
  /** The encoding that was assumed, when the bytes neither named one nor were valid in it. Callers should warn. */
  readonly guessed?: string;
}

interface WideEncoding {
  readonly width: 2 | 4;
  readonly littleEndian: boolean;
}

/** What windows-1252 puts at 0x80 to 0x9f. Some Node releases decode that label as Latin-1, which has controls there. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';
const HIGH_BYTES = /[\x80-\xff]+/g;
const MARKS = /^\ufeff+/;
const SNIFFED_BYTES = 1024;

/** Text from UTF-8, UTF-16 or UTF-32, less any byte-order mark; anything else is read as windows-1252. Never throws. */
export function decodeText(bytes: Uint8Array): DecodedText {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const { text, guessed } = decodePiece(buffer, wideEncodingOf(buffer));
  return guessed ? { text: text.replace(MARKS, ''), guessed } : { text: text.replace(MARKS, '') };
}

/** Decodes as `decodeText` does, a chunk at a time, for a file that is too large to hold. */
export class ChunkDecoder {
  guessed: string | undefined;
  #held: Buffer = Buffer.alloc(0);
  #encoding: { readonly wide: WideEncoding | undefined } | undefined;
  #begun = false;

  /** The text so far, less any character that the next chunk may complete. With no chunk, all the rest. */
  decode(chunk?: Buffer): string {
    const bytes = Buffer.concat(chunk ? [this.#held, chunk] : [this.#held]);
    this.#held = bytes;
    if (chunk && !this.#encoding && bytes.length < SNIFFED_BYTES) return '';
    this.#encoding ??= { wide: wideEncodingOf(bytes.subarray(0, SNIFFED_BYTES)) };
    const end = chunk ? endOfWholeCharacters(bytes, this.#encoding.wide) : bytes.length;
    this.#held = bytes.subarray(end);
    const { text, guessed } = decodePiece(bytes.subarray(0, end), this.#encoding.wide);
    this.guessed ??= guessed;
    const unmarked = this.#begun ? text : text.replace(MARKS, '');
    this.#begun = true;
    return unmarked;
  }
}

function endOfWholeCharacters(bytes: Buffer, wide: WideEncoding | undefined): number {
  if (!wide) {
    const lead = bytes.subarray(-3).findLastIndex((byte) => byte >= 0xc0);
    return lead < 0 ? bytes.length : Math.max(0, bytes.length - 3) + lead;
  }
  const end = bytes.length - (bytes.length % wide.width);
  const upperByte = bytes[end - (wide.littleEndian ? 1 : 2)] ?? 0;
  return wide.width === 2 && upperByte >= 0xd8 && upperByte <= 0xdb ? end - 2 : end;
}

function decodePiece(bytes: Buffer, wide: WideEncoding | undefined): DecodedText {
  if (wide) return decodeWide(bytes, wide);
  if (isUtf8(bytes)) return { text: bytes.toString() };
  const latin1 = bytes.toString('latin1').replace(/^(\xef\xbb\xbf)+/, '');
  return { text: latin1.replace(HIGH_BYTES, decodeHighBytes), guessed: 'windows-1252' };
}

/** One stray byte must not garble the sound UTF-8 around it, which real windows-1252 text hardly ever resembles. */
function decodeHighBytes(latin1: string): string {
  const bytes = Buffer.from(latin1, 'latin1');
  if (isUtf8(bytes)) return bytes.toString();
  return latin1.replace(/[\x80-\x9f]/g, (control) => WINDOWS_1252.charAt(control.charCodeAt(0) - 0x80));
}

function wideEncodingOf(bytes: Buffer): WideEncoding | undefined {
  if (bytes.length >= 4) {
    if (bytes[2] === 0 && bytes[3] === 0 && bytes.readUInt16LE(0) !== 0) return { width: 4, littleEndian: true };
    if (bytes[0] === 0 && bytes[1] === 0 && bytes.readUInt16BE(2) !== 0) return { width: 4, littleEndian: false };
  }
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return { width: 2, littleEndian: true };
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return { width: 2, littleEndian: false };

  // With no mark, UTF-16 shows as the zero half of each ASCII character. A stray NUL in UTF-8 must not pass for it.
  const sample = bytes.subarray(0, SNIFFED_BYTES);
  if (bytes.length % 2 !== 0 || !sample.includes(0)) return undefined;
  let lean = 0;
  for (const [index, byte] of sample.entries()) if (byte === 0) lean += index % 2 === 1 ? 1 : -1;
  return Math.abs(lean) * 8 > sample.length ? { width: 2, littleEndian: lean > 0 } : undefined;
}

function decodeWide(bytes: Buffer, { width, littleEndian }: WideEncoding): DecodedText {
  const whole = bytes.subarray(0, bytes.length - (bytes.length % width));
  const units = width === 4 ? utf32ToUtf16(whole, littleEndian) : littleEndian ? whole : Buffer.from(whole).swap16();
  const raw = units.toString('utf16le');
  if (whole.length === bytes.length && !/\p{Cs}/u.test(raw)) return { text: raw };
  return { text: raw.replace(/\p{Cs}/gu, '\ufffd'), guessed: `damaged UTF-${width * 8}` };
}

/** A number that is no character becomes a lone surrogate, which the caller reports as damage. */
function utf32ToUtf16(bytes: Buffer, littleEndian: boolean): Buffer {
  const units = Buffer.alloc(bytes.length);
  let length = 0;
  for (let offset = 0; offset < bytes.length; offset += 4) {
    const point = littleEndian ? bytes.readUInt32LE(offset) : bytes.readUInt32BE(offset);
    if (point > 0xffff && point <= 0x10ffff) length += units.write(String.fromCodePoint(point), length, 'utf16le');
    else length = units.writeUInt16LE(point > 0xffff ? 0xdc00 : point, length);
  }
  return units.subarray(0, length);
}
