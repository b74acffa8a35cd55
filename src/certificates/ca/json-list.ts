import { JSONParser } from '@streamparser/json';

const MAX_ITEM_BYTES = 1024 * 1024;

/**
 * Reads a JSON list of objects as it arrives. A large fleet's statuses would otherwise all be in memory as text, and
 * one JSON.parse of them would stall every lookup. Both methods throw on anything but such a list.
 */
export class JsonListReader {
  readonly #parser = new JSONParser({ paths: ['$', '$.*'], keepStack: false });
  #bytesSinceItem = 0;

  constructor(visit: (item: unknown) => void) {
    this.#parser.onValue = ({ value, key, stack }) => {
      if (stack.length === 0 && Array.isArray(value)) return;
      if (typeof key !== 'number' || typeof value !== 'object' || !value || Array.isArray(value)) throw notAList();
      this.#bytesSinceItem = 0;
      visit(value);
    };
  }

  write(chunk: Buffer): void {
    this.#bytesSinceItem += chunk.length;
    this.#parser.write(chunk);
    if (this.#bytesSinceItem > MAX_ITEM_BYTES) throw notAList();
  }

  end(): void {
    // The parser ends by itself at the list's closing bracket.
    if (!this.#parser.isEnded) throw notAList();
  }
}

function notAList(): Error {
  return new Error('not a JSON list of objects');
}
