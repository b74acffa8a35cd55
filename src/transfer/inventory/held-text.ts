import { setImmediate } from 'node:timers/promises';

const CHUNK_LENGTH = 64 * 1024;
/** Enough for 100,000 ordinary hosts. A large group, written out for each of its hosts, can come to gigabytes. */
const MAX_HELD_BYTES = 64 * 1024 * 1024;

/** A long text whose length is known before it is sent. Past a bound, parts are dropped and made again as they go out. */
export class HeldText {
  bytes = 0;
  readonly #maxHeldBytes: number;
  readonly #parts: (Buffer | (() => string))[] = [];
  #pending = '';

  constructor(maxHeldBytes = MAX_HELD_BYTES) {
    this.#maxHeldBytes = maxHeldBytes;
  }

  /** `again` must give the same text. */
  write(text: string, again?: () => string): void {
    this.bytes += Buffer.byteLength(text);
    if (again && this.bytes > this.#maxHeldBytes) {
      this.#flush();
      this.#parts.push(again);
      return;
    }
    this.#pending += text;
    if (this.#pending.length >= CHUNK_LENGTH) this.#flush();
  }

  async *chunks(): AsyncGenerator<Buffer> {
    this.#flush();
    for (const part of this.#parts) {
      yield typeof part === 'function' ? Buffer.from(part()) : part;
      await setImmediate();
    }
  }

  #flush(): void {
    if (this.#pending !== '') this.#parts.push(Buffer.from(this.#pending));
    this.#pending = '';
  }
}
