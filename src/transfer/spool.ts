import { createHash, randomBytes } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { codeOf, Failure, messageOf } from '../base/failure.js';
import type { Content, Deferred } from './content.js';

/** Most fleets fit in this, and so need no temporary file. */
const MEMORY_BYTES = 16 * 1024 * 1024;

/** Runs work with a function that keeps documents' bytes: in memory at first, and then in a temporary file. */
export async function withSpool<T>(work: (keep: (bytes: Buffer) => Content) => Promise<T>): Promise<T> {
  let file: number | undefined;
  let held = 0;
  let written = 0;
  const keep = (bytes: Buffer): Content => {
    held += bytes.length;
    if (held <= MEMORY_BYTES) return bytes;
    try {
      file ??= openNameless();
      writeFileSync(file, bytes);
    } catch (error) {
      const fix = 'set TMPDIR to a place that this user may write to and that has room for the documents';
      throw new Failure('usage', `cannot write a file in ${tmpdir()} (${codeOf(error) ?? messageOf(error)}); ${fix}`);
    }
    written += bytes.length;
    return new Spooled(file, written - bytes.length, bytes.length);
  };
  try {
    return await work(keep);
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

/** Documents hold secrets. With no name, the file cannot be opened, and goes however the process ends. */
function openNameless(): number {
  const path = join(tmpdir(), `puppet-enc-${randomBytes(8).toString('hex')}`);
  const file = openSync(path, 'wx+', 0o600);
  unlinkSync(path);
  return file;
}

class Spooled implements Deferred {
  constructor(
    readonly file: number,
    readonly offset: number,
    readonly length: number,
  ) {}

  get sha256(): string {
    return createHash('sha256').update(this.#read()).digest('hex');
  }

  async load(): Promise<Buffer> {
    return this.#read();
  }

  #read(): Buffer {
    const bytes = Buffer.allocUnsafe(this.length);
    if (readSync(this.file, bytes, 0, this.length, this.offset) === this.length) return bytes;
    throw new Failure('internal', `a temporary file in ${tmpdir()} was cut short; check that disk, and try again`);
  }
}
