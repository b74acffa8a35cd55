import { createReadStream } from 'node:fs';
import { codeOf, Failure, messageOf } from '../base/failure.js';
import type { Terminal } from './command.js';

/** The bytes of a file, or of standard input for `-`. Reading stops as soon as the limit is passed. */
export async function readInput(path: string, terminal: Terminal, maxBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  for await (const chunk of streamInput(path, terminal, maxBytes)) chunks.push(chunk);
  return Buffer.concat(chunks);
}

/** The same, a chunk at a time. */
export async function* streamInput(path: string, terminal: Terminal, maxBytes: number): AsyncGenerator<Buffer> {
  const name = path === '-' ? 'standard input' : path;
  let size = 0;
  try {
    for await (const chunk of path === '-' ? terminal.stdin : createReadStream(path)) {
      size += chunk.length;
      if (size > maxBytes) break;
      yield chunk;
    }
  } catch (error) {
    throw new Failure('usage', `cannot read ${name} (${codeOf(error) ?? messageOf(error)}); check the path`);
  }
  if (size > maxBytes)
    throw new Failure('too-large', `${name} is over the limit of ${maxBytes} bytes; make it smaller`);
}
