import { Failure, type FailureKind } from '../base/failure.js';
import { requireHeap } from '../base/heap.js';
import { LineReader } from '../base/text/line-reader.js';
import { renderJson } from '../documents/yaml/json.js';
import type { Content } from './content.js';
import { type Contents, HEAP_PER_ENTRY, type Keep, type Stored } from './target.js';

/**
 * A folder travels as JSON lines: one for each document, then one that closes the listing.
 * The status is sent before the store has been read to its end, so a failure travels in that last line.
 */
export type ListingLine =
  | { readonly name: string; readonly version: string; readonly base64: string }
  | { readonly end: Omit<Contents, 'entries'> & { readonly count: number } }
  | { readonly failure: { readonly kind: FailureKind; readonly detail: string } };

export function encodeLine(line: ListingLine): string {
  return `${renderJson(line)}\n`;
}

/** Reads a listing as it arrives. */
export class ListingReader<Kept extends Content = never> {
  readonly #url: string;
  readonly #keep: Keep<Kept> | undefined;
  readonly #lines = new LineReader();
  readonly #entries: Stored<Buffer | Kept>[] = [];
  #contents: Contents<Buffer | Kept> | undefined;

  constructor(url: string, keep?: Keep<Kept>) {
    this.#url = url;
    this.#keep = keep;
  }

  /** Gives how many documents the chunk has completed. */
  write(chunk?: Buffer): number {
    const before = this.#entries.length;
    for (const text of this.#lines.read(chunk)) this.#take(parseLine(text));
    requireHeap(`the store of ${this.#url}`, this.#entries.length * HEAP_PER_ENTRY);
    return this.#entries.length - before;
  }

  /** Throws unless the listing is complete. */
  end(): Contents<Buffer | Kept> {
    this.write();
    if (this.#contents) return this.#contents;
    throw this.#incomplete();
  }

  #take(line: ListingLine | undefined): void {
    const entries = this.#entries;
    if (!line || this.#contents) throw this.#incomplete();
    if ('failure' in line) throw new Failure(line.failure.kind, line.failure.detail);
    if ('base64' in line) {
      const bytes = Buffer.from(line.base64, 'base64');
      entries.push({ name: line.name, version: line.version, bytes: this.#keep?.(bytes) ?? bytes });
    } else if (line.end?.count === entries.length) this.#contents = { ...line.end, entries };
    else throw this.#incomplete();
  }

  #incomplete(): Failure {
    const fix = 'check --url and any proxy, and try again';
    return new Failure('unavailable', `${this.#url} did not send a whole listing; ${fix}`);
  }
}

function parseLine(text: string): ListingLine | undefined {
  try {
    return Object(JSON.parse(text));
  } catch {
    return undefined;
  }
}
