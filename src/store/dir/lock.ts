import { createHash } from 'node:crypto';
import { mkdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { pause } from '../../base/async/pause.js';
import { codeOf } from '../../base/failure.js';

/** A write takes milliseconds, so a lock this old belongs to a process that died. */
const ABANDONED_MS = 10_000;

/** Runs the task while no other process writes that name, which makes check-and-set hold between services. */
export async function withLock<T>(directory: string, name: string, task: () => Promise<T>): Promise<T> {
  const lock = join(directory, `.${createHash('sha256').update(name).digest('hex').slice(0, 32)}.lock`);
  while (!(await take(lock))) await pause(2 + Math.random() * 10);
  try {
    return await task();
  } finally {
    await rm(lock, { recursive: true, force: true });
  }
}

async function take(lock: string): Promise<boolean> {
  try {
    await mkdir(lock);
    return true;
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
    const held = await stat(lock).catch(() => undefined);
    if (held && Math.abs(Date.now() - held.mtimeMs) > ABANDONED_MS) await rm(lock, { recursive: true, force: true });
    return false;
  }
}
