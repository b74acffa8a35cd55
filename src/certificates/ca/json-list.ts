const MAX_ITEM_BYTES = 1024 * 1024;
const [QUOTE, BACKSLASH, OPEN, CLOSE] = Buffer.from('"\\{}');

/**
 * Reads a JSON list of objects as it arrives. A large fleet's statuses would otherwise be held whole, and their one
 * JSON.parse would stall every lookup. Both methods throw on anything but such a list.
 */
export class JsonListReader {
  readonly #visit: (item: unknown) => void;
  #parts: Buffer[] = [];
  /** The punctuation since the last item. */
  #between = '';
  #items = 0;
  #depth = 0;
  #inString = false;
  #escaped = false;

  constructor(visit: (item: unknown) => void) {
    this.#visit = visit;
  }

  write(chunk: Buffer): void {
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at] ?? 0;
      if (this.#inString) {
        this.#inString = this.#escaped || byte !== QUOTE;
        this.#escaped = !this.#escaped && byte === BACKSLASH;
      } else if (byte === OPEN) {
        if (this.#depth++ === 0) start = at;
      } else if (this.#depth === 0) {
        if (byte > 0x20) this.#between += String.fromCharCode(byte);
        if (this.#between.length > 2) throw notAList();
      } else if (byte === QUOTE) {
        this.#inString = true;
      } else if (byte === CLOSE && --this.#depth === 0) {
        this.#finishItem(chunk.subarray(start, at + 1));
      }
    }
    if (this.#depth > 0) this.#parts.push(chunk.subarray(start));
    if (this.#parts.reduce((size, part) => size + part.length, 0) > MAX_ITEM_BYTES) throw notAList();
  }

  end(): void {
    if (this.#depth > 0 || this.#between !== (this.#items === 0 ? '[]' : ']')) throw notAList();
  }

  #finishItem(last: Buffer): void {
    if (this.#between !== (this.#items++ === 0 ? '[' : ',')) throw notAList();
    this.#between = '';
    this.#visit(JSON.parse(Buffer.concat([...this.#parts.splice(0), last]).toString()));
  }
}

function notAList(): Error {
  return new Error('not a JSON list of objects');
}
