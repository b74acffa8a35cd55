import { ChunkDecoder } from './decode.js';

/** Gives the lines of a stream as they arrive, whatever its encoding and line endings. Blank lines are left out. */
export class LineReader {
  readonly #decoder = new ChunkDecoder();
  #unfinished = '';

  /** How much of a line is waiting for its end. */
  get waiting(): number {
    return this.#unfinished.length;
  }

  /** The lines that this chunk completes, trimmed. With no chunk, the rest. */
  read(chunk?: Buffer): string[] {
    const lines = this.#decoder.decode(chunk).split(/[\r\n]+/);
    lines[0] = this.#unfinished + lines[0];
    this.#unfinished = chunk ? (lines.pop() ?? '') : '';
    return lines.flatMap((line) => line.trim() || []);
  }
}
