import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import { mkdir, readFile, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { pause } from '../../base/async/pause.js';
import { eachConcurrently } from '../../base/async/pool.js';
import { eachInSlices } from '../../base/async/slices.js';
import { codeOf, Failure, messageOf } from '../../base/failure.js';
import { writeAtomically } from '../../base/files/write-atomically.js';
import { checkWrite, type Entry, type Expected, type Folder, type Store, StoreError } from '../store.js';
import { documentFiles, ENDINGS } from './files.js';
import { withLock } from './lock.js';

const POLL_MS = 200;
/** Files up to this size are read whole, so that the reader can refuse them and a backup can hold them. */
const MAX_FILE_BYTES = 16 * 1024 * 1024;

/** The embedded store: the same tree as in Consul, as `host/<certname>.yaml` and so on. */
export class DirStore implements Store {
  readonly kind = 'dir';
  readonly description: string;
  readonly #root: string;

  constructor(root: string) {
    this.description = `the directory ${root}`;
    this.#root = root;
  }

  locate(folder: Folder, name: string): string {
    return join(this.#root, folder, `${name}.yaml`);
  }

  get(folder: Folder, name: string): Promise<Entry | undefined> {
    return this.#guard(async () => (await this.#find(folder, name))?.entry);
  }

  async put(folder: Folder, name: string, bytes: Buffer, expected?: Expected): Promise<boolean> {
    checkWrite(name, bytes);
    return this.#change(folder, name, async () => {
      const found = await this.#find(folder, name);
      if (expected !== undefined && (found?.entry.version ?? null) !== expected) return false;
      const mode = found ? (await stat(found.path)).mode & 0o777 : 0o640;
      await writeAtomically(found?.path ?? this.locate(folder, name), bytes, mode);
      return true;
    });
  }

  delete(folder: Folder, name: string, expected?: string): Promise<boolean> {
    return this.#change(folder, name, async () => {
      let found = await this.#find(folder, name);
      if (found && expected !== undefined && found.entry.version !== expected) return false;
      // A twin with another ending would otherwise take the deleted file's place.
      for (; found; found = await this.#find(folder, name)) await rm(found.path, { force: true });
      return true;
    });
  }

  async names(folder: Folder, start = ''): Promise<string[]> {
    return (await this.#files(folder, start)).map(([name]) => name);
  }

  /** Like Consul's, a list leaves out what may not be read; `get` tells why. */
  async list(folder: Folder, start: string): Promise<Entry[]> {
    const files = await this.#files(folder, start);
    const entries = new Map<string, Entry | undefined>();
    await eachConcurrently(files, 8, async ([name, path]) => {
      entries.set(name, await readEntry(name, path).catch(() => undefined));
    });
    return files.flatMap(([name]) => entries.get(name) ?? []);
  }

  async stamp(folder: Folder, start: string): Promise<string> {
    const hash = createHash('sha256');
    await eachInSlices(await this.#files(folder, start), ([, path]) => hash.update(`${path} ${signatureOf(path)}\n`));
    return hash.digest('base64url');
  }

  async spellings(folder: Folder, name: string): Promise<string[]> {
    return (await this.names(folder)).filter((stored) => stored !== name && stored.toLowerCase() === name);
  }

  async waitForChange(
    folder: Folder,
    cursor: string | undefined,
    waitMs: number,
    signal?: AbortSignal,
  ): Promise<string> {
    const end = performance.now() + waitMs;
    for (;;) {
      const began = performance.now();
      const now = await this.stamp(folder, '');
      if (now !== cursor || began >= end || signal?.aborted) return now;
      await pause(Math.max(POLL_MS, 4 * (performance.now() - began)), signal);
    }
  }

  wentBack(): boolean {
    return false;
  }

  async probe(folder: Folder): Promise<void> {
    await this.#guard(() => stat(join(this.#root, folder)).catch(() => stat(this.#root)));
  }

  close(): void {}

  #files(folder: Folder, start: string): Promise<[name: string, path: string][]> {
    return this.#guard(async () =>
      [...(await documentFiles(this.#root, folder))]
        .filter(([name]) => name.startsWith(start))
        .map(([name, file]) => [name, join(this.#root, folder, file)]),
    );
  }

  async #find(folder: Folder, name: string): Promise<{ path: string; entry: Entry } | undefined> {
    if (/^\.|[/\0]/.test(name)) return undefined;
    for (const ending of ENDINGS) {
      const path = join(this.#root, folder, `${name}.${ending}`);
      const entry = await readEntry(name, path);
      if (entry) return { path, entry };
    }
    // A name is absent only while the store itself is there.
    await stat(this.#root);
    return undefined;
  }

  #change(folder: Folder, name: string, task: () => Promise<boolean>): Promise<boolean> {
    return this.#guard(async () => {
      const directory = join(this.#root, folder);
      await stat(this.#root);
      await mkdir(directory, { recursive: true });
      return withLock(directory, name, task);
    });
  }

  async #guard<T>(task: () => Promise<T>): Promise<T> {
    try {
      return await task();
    } catch (error) {
      if (error instanceof Failure) throw error;
      const denied = ['EACCES', 'EPERM', 'EROFS'].includes(codeOf(error) ?? '');
      const fix = denied ? 'give this user access to it' : 'check --dir and its disk';
      throw new StoreError(denied ? 'denied' : 'failing', `${this.description} failed (${messageOf(error)}); ${fix}`);
    }
  }
}

async function readEntry(name: string, path: string): Promise<Entry | undefined> {
  try {
    const found = statSync(path, { throwIfNoEntry: false });
    if (!found) return undefined;
    if (!found.isFile() || found.size > MAX_FILE_BYTES) {
      throw new StoreError('denied', `${path} is not a file of at most ${MAX_FILE_BYTES} bytes; move it away`);
    }
    const bytes = await readFile(path);
    return { name, bytes, version: createHash('sha256').update(bytes).digest('hex').slice(0, 32) };
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENAMETOOLONG') return undefined;
    throw error;
  }
}

function signatureOf(path: string): string {
  try {
    const { ino, size, mtimeNs, ctimeNs } = statSync(path, { bigint: true });
    return `${ino} ${size} ${mtimeNs} ${ctimeNs}`;
  } catch (error) {
    return messageOf(error);
  }
}
