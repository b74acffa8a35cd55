import { writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { Counter, type Registry } from 'prom-client';
import { oneLine } from '../base/text/one-line.js';

/** How much is held for a reader that has stalled. */
const MAX_WAITING_BYTES = 1024 * 1024;

/** Where log lines go. A line that cannot be written is counted and dropped, so that the log never stops a lookup. */
export class LogOutput {
  lost = 0;
  readonly #stream: NodeJS.WritableStream & { readonly fd: number };
  readonly #onRecovery: (lost: number) => void;
  #reported = 0;
  /** Whether the file ends in the middle of a line. */
  #torn = false;

  /** `onRecovery` is told how many lines were lost, once lines can be written again. */
  constructor(stream: NodeJS.WritableStream & { readonly fd: number }, onRecovery: (lost: number) => void) {
    this.#stream = stream;
    this.#onRecovery = onRecovery;
    // Each write learns of its own failure, but an unheard error event would end the process.
    stream.on('error', () => undefined);
  }

  write(json: string): void {
    // The logger escapes only the controls that JSON forbids.
    const line = json.replace(/[^\n]+/g, oneLine);
    const stream = this.#stream;
    if (!(stream instanceof Socket)) this.#count(this.#writeToFile(line));
    else if (stream.writableLength > MAX_WAITING_BYTES) this.#count(false);
    else stream.write(line, (error) => this.#count(!error));
  }

  /** Node's own stream for a file ignores a short write, which is how a disk fills. */
  #writeToFile(line: string): boolean {
    const bytes = Buffer.from(this.#torn ? `\n${line}` : line);
    let written = 0;
    try {
      while (written < bytes.length) written += writeSync(this.#stream.fd, bytes, written);
      return true;
    } catch {
      return false;
    } finally {
      if (written > 0) this.#torn = bytes[written - 1] !== 0x0a;
    }
  }

  #count(written: boolean): void {
    if (!written) this.lost++;
    if (!written || this.lost === this.#reported) return;
    const lost = this.lost - this.#reported;
    this.#reported = this.lost;
    this.#onRecovery(lost);
  }
}

export function countLostLines(metrics: Registry, output: LogOutput): void {
  new Counter({
    name: 'puppet_enc_log_lines_lost_total',
    help: 'Log lines, audit lines included, that could not be written',
    registers: [metrics],
    collect(): void {
      this.reset();
      this.inc(output.lost);
    },
  });
}
