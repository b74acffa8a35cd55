import { createHash } from 'node:crypto';
import { mkdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { pause } from '../../base/async/pause.js';
import { eachConcurrently } from '../../base/async/pool.js';
import { eachInSlices } from '../../base/async/slices.js';
import { codeOf, Failure, messageOf } from '../../base/failure.js';
import { writeAtomically } from '../../base/files/write-atomically.js';
import {
  checkWrite,
  type Entry,
  type Expected,
  type Folder,
  isDocumentFolder,
  type Store,
  StoreError,
  type Transacted,
  type Write,
} from '../store.js';
import { checkTransaction } from '../transaction.js';
import { documentFiles, ENDINGS, readDocumentFile, strayFault } from './files.js';
import { withLock } from './lock.js';
import { StillTree, type TreeView } from './still-tree.js';

const POLL_MS = 200;

/** The embedded store: the same tree as in Consul, as `host/<certname>.yaml` and so on. */
export class DirStore implements Store {
  readonly kind = 'dir';
  readonly description: string;
  /** Long enough for a deploy to end, since the disk itself is local. */
  readonly slowMs = 3000;
  readonly #root: string;
  readonly #tree: StillTree;

  constructor(root: string) {
    this.description = `the directory ${root}`;
    this.#root = root;
    this.#tree = new StillTree(root);
  }

  locate(folder: Folder, name: string): string {
    return join(this.#root, folder, `${name}.yaml`);
  }

  get(folder: Folder, name: string): Promise<Entry | undefined> {
    return this.#read(folder, (view) => this.#entry(view, folder, name));
  }

  async put(folder: Folder, name: string, bytes: Buffer, expected?: Expected): Promise<boolean> {
    checkWrite(name, bytes);
    return this.#change(folder, name, async () => {
      const found = await findFile(this.#asItIs(), folder, name);
      if (expected !== undefined && (found?.entry.version ?? null) !== expected) return false;
      const mode = found ? (await stat(found.path)).mode & 0o777 : 0o640;
      await writeAtomically(found?.path ?? this.locate(folder, name), bytes, mode);
      return true;
    });
  }

  delete(folder: Folder, name: string, expected?: string): Promise<boolean> {
    return this.#change(folder, name, async () => {
      const find = (): ReturnType<typeof findFile> => findFile(this.#asItIs(), folder, name);
      let found = await find();
      if (found && expected !== undefined && found.entry.version !== expected) return false;
      // A twin with another ending would otherwise take the deleted file's place.
      for (; found; found = await find()) await rm(found.path, { force: true });
      return true;
    });
  }

  async transact(writes: readonly Write[]): Promise<Transacted> {
    checkTransaction(writes);
    const task = async (): Promise<Transacted> => {
      for (const [at, { folder, name, bytes, expected }] of writes.entries()) {
        const version = (await findFile(this.#asItIs(), folder, name))?.entry.version ?? null;
        if (version !== expected && (bytes || version !== null)) return { versions: [], conflict: at };
      }
      const versions: (string | null)[] = [];
      for (const { folder, name, bytes, expected } of writes) {
        const done = await (bytes
          ? this.put(folder, name, bytes, expected)
          : this.delete(folder, name, expected ?? ''));
        if (!done) return { versions, conflict: versions.length };
        versions.push(bytes ? versionOf(bytes) : null);
      }
      return { versions };
    };
    return this.#guard(async () => {
      const directory = await this.#makeFolder('source');
      return withLock(directory, '.transaction', task);
    });
  }

  names(folder: Folder, start = ''): Promise<string[]> {
    return this.#read(folder, async (view) => (await filesOf(view, folder, start)).map(([name]) => name));
  }

  /** Like Consul's, a list leaves out what may not be read; `get` tells why. */
  list(folder: Folder, start: string, maxBytes = Number.POSITIVE_INFINITY): Promise<Entry[]> {
    return this.#read(folder, (view) => {
      let size = 0;
      return entriesOf(view, folder, start, async (name) => {
        const entry = size > maxBytes ? undefined : (await findFile(view, folder, name).catch(() => undefined))?.entry;
        size += entry?.bytes.length ?? 0;
        return entry;
      });
    });
  }

  readAll(folder: Folder): Promise<Entry[]> {
    return this.#read(folder, async (view) => {
      // Our own writes do not make the tree wait, so one may come between two files.
      for (;;) {
        const stamp = await stampOf(view, folder, '');
        const entries = await entriesOf(view, folder, '', (name) => this.#entry(view, folder, name));
        if (stamp === (await stampOf(view, folder, ''))) return entries;
      }
    });
  }

  stamp(folder: Folder, start: string): Promise<string> {
    return this.#read(folder, (view) => stampOf(view, folder, start));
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

  /** Hosts and groups are read only from a still tree. The other folders hold records that we alone write. */
  #read<T>(folder: Folder, task: (view: TreeView) => Promise<T>): Promise<T> {
    return this.#guard(() => (isDocumentFolder(folder) ? this.#tree.read(task) : task(this.#asItIs())));
  }

  #asItIs(): TreeView {
    return StillTree.viewOf(this.#root);
  }

  async #entry(view: TreeView, folder: Folder, name: string): Promise<Entry | undefined> {
    const found = await findFile(view, folder, name);
    if (found) return found.entry;
    // A name is absent only while the store itself is there.
    await stat(view.root);
    const stray = isDocumentFolder(folder) && (await filesOf(view, folder, name)).find(([stored]) => stored === name);
    if (!stray) return undefined;
    // One of our own writes may have made the file just now.
    const made = await findFile(view, folder, name);
    if (made) return made.entry;
    throw strayFault(join(this.#root, stray[1]), folder, this.locate(folder, name));
  }

  #change(folder: Folder, name: string, task: () => Promise<boolean>): Promise<boolean> {
    return this.#guard(async () => {
      const directory = await this.#makeFolder(folder);
      const write = (): Promise<boolean> => withLock(directory, name, task);
      const files = ENDINGS.map((ending) => `${name}.${ending}`);
      return isDocumentFolder(folder) ? this.#tree.write(folder, files, write) : write();
    });
  }

  /** It never makes the root, whose absence is a fault. */
  async #makeFolder(folder: Folder): Promise<string> {
    const directory = join(this.#root, folder);
    await stat(this.#root);
    await mkdir(directory, { recursive: true });
    return directory;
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

async function findFile(
  view: TreeView,
  folder: Folder,
  name: string,
): Promise<{ path: string; entry: Entry } | undefined> {
  if (/^\.|[/\0]/.test(name)) return undefined;
  for (const ending of ENDINGS) {
    const file = `${folder}/${name}.${ending}`;
    const path = join(view.root, file);
    let writeId = '';
    const bytes = await readDocumentFile(path).finally(() => {
      writeId = view.signatureOf(file);
    });
    if (!bytes) continue;
    // This file may stand in for one with a better ending that a deploy has removed for a moment.
    if (ending !== ENDINGS[0] || writeId.endsWith('absent')) view.signatureOf(folder);
    return { path, entry: { name, bytes, version: versionOf(bytes), writeId } };
  }
  return undefined;
}

function versionOf(bytes: Buffer): string {
  return createHash('sha256').update(bytes).digest('hex').slice(0, 32);
}

async function filesOf(view: TreeView, folder: Folder, start: string): Promise<[name: string, path: string][]> {
  const files = await documentFiles(view.root, folder).finally(() => view.signatureOf(folder));
  return [...files].filter(([name]) => name.startsWith(start));
}

async function entriesOf(
  view: TreeView,
  folder: Folder,
  start: string,
  read: (name: string) => Promise<Entry | undefined>,
): Promise<Entry[]> {
  const files = await filesOf(view, folder, start);
  const entries = new Map<string, Entry | undefined>();
  await eachConcurrently(files, 8, async ([name]) => entries.set(name, await read(name)));
  view.signatureOf(folder);
  return files.flatMap(([name]) => entries.get(name) ?? []);
}

async function stampOf(view: TreeView, folder: Folder, start: string): Promise<string> {
  const hash = createHash('sha256');
  await eachInSlices(await filesOf(view, folder, start), ([, path]) =>
    hash.update(`${path} ${view.signatureOf(path)}\n`),
  );
  view.signatureOf(folder);
  return hash.digest('base64url');
}
