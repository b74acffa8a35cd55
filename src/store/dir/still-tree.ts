import { lstatSync, realpathSync, statSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { Coalescer } from '../../base/async/coalescer.js';
import { pause } from '../../base/async/pause.js';
import { eachInSlices } from '../../base/async/slices.js';
import { codeOf } from '../../base/failure.js';
import { DOCUMENT_FOLDERS, StoreError } from '../store.js';
import { gitLockHeldAt } from './git-lock.js';

/** The tree is still once no host or group has changed for this long. */
const STILL_MS = 250;
const MAX_WAIT_MS = 5000;

/** What a read works through. Paths are relative to `root`. */
export interface TreeView {
  /** With every link resolved, so that one read never spans two trees. */
  readonly root: string;
  /** Declares that the read depends on a path, after reading it. Gives a text that changes with each write to it. */
  signatureOf(path: string): string;
}

interface Layout {
  readonly root: string;
  /** Grows each time the root or one of its folders is found to be another directory. */
  readonly generation: number;
}

/**
 * Hides the states that a tree passes through while it is being deployed. A checkout or a copy changes many files one
 * by one, so a read that meets a change waits until the whole tree is still, and then runs again.
 * A read of what has not changed since the tree was last still waits for nothing.
 */
export class StillTree {
  readonly #root: string;
  readonly #waits = new Coalescer(() => this.#waitUntilStill());
  /** The change time that each of our own writes left. Each such write is whole by itself. */
  readonly #ownChanges = new Map<string, number>();
  readonly #ownWritesUnderWay = new Set<readonly string[]>();
  /** The youngest change that a read has met, which may lie outside the two folders. */
  #youngestMet = 0;
  #identity = '';
  #generation = 0;
  /** The last still state, and the time of the youngest change in it, on the file system's own clock. */
  #still = { generation: -1, changedAt: 0 };

  constructor(root: string) {
    this.#root = root;
  }

  /** A view that waits for nothing. */
  static viewOf(root: string): TreeView {
    return { root, signatureOf: (path) => describeFile(join(root, path)).signature };
  }

  async read<T>(task: (view: TreeView) => Promise<T>): Promise<T> {
    const giveUpAt = performance.now() + MAX_WAIT_MS;
    for (;;) {
      const { root, generation } = this.#layout();
      const still = this.#still;
      if (generation === still.generation) {
        let changed = false;
        const signatureOf = (path: string): string => {
          const { changedAt, signature } = describeFile(join(root, path));
          if (changedAt > still.changedAt && !this.#isOwn(path, changedAt)) {
            changed = true;
            this.#youngestMet = Math.max(this.#youngestMet, changedAt);
          }
          return `${generation} ${signature}`;
        };
        const reading = task({ root, signatureOf });
        await Promise.allSettled([reading]);
        if (!changed && this.#layout().generation === generation) return reading;
      }
      if (performance.now() > giveUpAt) throw this.#changing();
      await this.#waits.run();
    }
  }

  /** Runs a write of our own to some files of a folder. No read waits because of it. */
  async write<T>(folder: string, files: readonly string[], task: () => Promise<T>): Promise<T> {
    const changedAt = (path: string): number => describeFile(join(this.#root, path)).changedAt;
    // A change that someone else has just made to the folder must not pass for ours.
    const wasStill = changedAt(folder) <= this.#still.changedAt || this.#isOwn(folder, changedAt(folder));
    const paths = [...files.map((file) => join(folder, file)), ...(wasStill ? [folder] : [])];
    const before = paths.map(changedAt);
    this.#ownWritesUnderWay.add(paths);
    try {
      return await task();
    } finally {
      for (const [index, path] of paths.entries()) {
        const at = changedAt(path);
        if (at === 0) this.#ownChanges.delete(path);
        else if (at !== before[index]) this.#ownChanges.set(path, at);
      }
      this.#ownWritesUnderWay.delete(paths);
    }
  }

  #isOwn(path: string, changedAt: number): boolean {
    return this.#ownChanges.get(path) === changedAt || [...this.#ownWritesUnderWay].some((one) => one.includes(path));
  }

  #layout(): Layout {
    const root = realpathSync.native(this.#root);
    const inodes = ['', ...DOCUMENT_FOLDERS].map((path) => statSync(join(root, path), { throwIfNoEntry: false })?.ino);
    const identity = `${root} ${inodes.join()}`;
    if (identity !== this.#identity) this.#generation++;
    this.#identity = identity;
    return { root, generation: this.#generation };
  }

  async #waitUntilStill(): Promise<void> {
    const giveUpAt = performance.now() + MAX_WAIT_MS;
    for (let last = { changedAt: -1, seenAt: 0 }; ; ) {
      const { root, generation } = this.#layout();
      const began = { wall: Date.now(), monotonic: performance.now() };
      const changedAt = await this.#youngestChange(root, generation !== this.#still.generation);
      if (changedAt !== last.changedAt) last = { changedAt, seenAt: performance.now() };
      // A file server's clock may be ahead of ours, so the time for which we have watched counts too.
      const ageMs = Math.max(began.wall - changedAt, began.monotonic - last.seenAt);
      const lock = gitLockHeldAt(root, changedAt);
      // Git may have finished while the files were being looked at, so they are looked at once more.
      if (ageMs >= STILL_MS && lock === undefined && (await this.#youngestChange(root, false)) <= changedAt) {
        this.#still = { generation, changedAt };
        return;
      }
      if (performance.now() > giveUpAt) throw this.#changing(lock);
      await pause(Math.max(20, STILL_MS - ageMs));
    }
  }

  /** The root itself counts only when a folder has come or gone, since other programs may keep files there. */
  async #youngestChange(root: string, withRoot: boolean): Promise<number> {
    let youngest = Math.max(this.#youngestMet, withRoot ? describeFile(root).changedAt : 0);
    for (const folder of DOCUMENT_FOLDERS) {
      const files = (await readdir(join(root, folder)).catch(() => [])).filter((file) => !file.startsWith('.'));
      await eachInSlices([...files.map((file) => `${folder}/${file}`), folder], (path) => {
        const { changedAt } = describeFile(join(root, path));
        if (changedAt > youngest && !this.#isOwn(path, changedAt)) youngest = changedAt;
      });
    }
    return youngest;
  }

  #changing(gitLock?: string): StoreError {
    const fix = gitLock
      ? `let git finish, or if it has died, remove ${gitLock} and check out again`
      : 'deploy to a new directory, and switch a link to it';
    return new StoreError('changing', `the directory ${this.#root} has been changing for ${MAX_WAIT_MS} ms; ${fix}`);
  }
}

/** A link changes when it, or what it leads to, does. A path that is absent or hidden from us has no change time. */
function describeFile(path: string): { changedAt: number; signature: string } {
  try {
    const link = lstatSync(path, { throwIfNoEntry: false });
    const file = link?.isSymbolicLink() ? (statSync(path, { throwIfNoEntry: false }) ?? link) : link;
    if (!link || !file) return { changedAt: 0, signature: 'absent' };
    const changedAt = Math.max(link.ctimeMs, file.ctimeMs);
    return { changedAt, signature: `${file.ino} ${file.size} ${file.mtimeMs} ${changedAt}` };
  } catch (error) {
    return { changedAt: 0, signature: `${codeOf(error)}` };
  }
}
