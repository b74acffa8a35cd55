import { createHash } from 'node:crypto';
import { createReadStream, existsSync } from 'node:fs';
import { mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import type { Logger } from 'pino';
import { codeOf, Failure, messageOf } from '../../base/failure.js';
import { LEFTOVER } from '../../base/files/write-atomically.js';
import { ownerOfSnapshot } from './format.js';

/** A header names a path or a prefix, and so is far shorter. */
const MAX_HEADER_BYTES = 64 * 1024;

export interface StatePaths {
  readonly snapshot: string;
  readonly verified: string;
  readonly loss: string;
  /** The last snapshot that still had the documents of a loss which has ended. */
  readonly beforeLoss: string;
}

/**
 * Makes the directory, and gives the paths of the files for one source. The first source to save documents there has
 * the plain names. Any other gets names of its own, so that a mistyped --prefix overwrites nothing.
 */
export async function prepareStateDirectory(directory: string, source: string, log: Logger): Promise<StatePaths> {
  await clearLeftovers(directory);
  const plain = pathsIn(directory, '');
  const own = pathsIn(directory, suffixOf(source));
  const header = await buffer(createReadStream(plain.snapshot, { end: MAX_HEADER_BYTES })).catch(() => undefined);
  const owner = header && ownerOfSnapshot(header);
  if (owner === source) return plain;
  if (owner === undefined) return existsSync(own.snapshot) ? own : plain;
  const sequel = `it is left as it is, and this service uses ${own.snapshot}; check --prefix, --datacenter and --dir`;
  log.error(`the snapshot ${plain.snapshot} is not used: it is of ${owner}, not ${source}; ${sequel}`);
  return own;
}

/** Ends the name of a file that belongs to one source. */
export function suffixOf(source: string): string {
  return `-${createHash('sha256').update(source).digest('hex').slice(0, 12)}`;
}

function pathsIn(directory: string, suffix: string): StatePaths {
  const path = (name: string): string => join(directory, name + suffix);
  const snapshot = path('snapshot');
  return { snapshot, verified: path('verified'), loss: path('loss'), beforeLoss: `${snapshot}.before-loss` };
}

async function clearLeftovers(directory: string): Promise<void> {
  try {
    await mkdir(directory, { recursive: true, mode: 0o700 });
    const leftovers = (await readdir(directory)).filter((file) => LEFTOVER.test(file));
    await Promise.allSettled(leftovers.map((file) => rm(join(directory, file))));
  } catch (error) {
    if (codeOf(error) === 'ENOSPC') return;
    throw new Failure('usage', `--state-dir: ${messageOf(error)}; give a directory that this user may write`);
  }
}
