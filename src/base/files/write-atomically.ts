import { randomBytes } from 'node:crypto';
import { open, rename, rm, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';

export type Content = string | Uint8Array | Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>;

export interface Owner {
  readonly uid: number;
  readonly gid: number;
}

/** Matches what a killed writer leaves behind. */
export const LEFTOVER = /^\..*\.[0-9a-f]{12}\.tmp$/;

/** Replaces a file so that a reader, even after a crash, finds all of the old content or all of the new. */
export async function writeAtomically(path: string, content: Content, mode: number, owner?: Owner): Promise<void> {
  const draft = join(dirname(path), `.${basename(path).slice(0, 100)}.${randomBytes(6).toString('hex')}.tmp`);
  const file = await open(draft, 'wx', mode);
  try {
    if (owner) await file.chown(owner.uid, owner.gid);
    await file.chmod(mode);
    await writeFile(file, content);
    await file.sync();
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true });
    throw error;
  } finally {
    await file.close();
  }
}
