import { mkdir, readdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { pause } from '../../base/async/pause.js';
import { codeOf, Failure, messageOf } from '../../base/failure.js';
import { LEFTOVER, writeAtomically } from '../../base/files/write-atomically.js';
import type { DocumentCache } from '../mirror/document-cache.js';
import { decodeSnapshot, encodeSnapshot } from './format.js';

const CHECK_MS = 500;
/** After a save the snapshotFile rests this many times as long, so that a large, busy fleet is not saved without end. */
const REST_FACTOR = 20;
/** For each host, so that a slow disk does not hold back a small fleet's snapshot. */
const MAX_REST_MS_EACH = 0.1;
const NOTE_MS = 3000;

interface Caches {
  readonly hosts: DocumentCache;
  readonly groups: DocumentCache;
}

/** The file `verified`, which renews the age of an unchanged snapshot without writing it again. */
interface Note {
  readonly version: 1;
  readonly sha256: string;
  readonly verifiedAt: number;
}

/** Saves the mirror under --state-dir, and loads it at start-up. Neither can stop the service. */
export class SnapshotFile {
  /** Whether the last save failed. */
  failing = false;
  readonly #directory: string;
  readonly #source: string;
  readonly #caches: Caches;
  readonly #log: Logger;
  #saved: { generation: number; sha256: string; verifiedAt: number } | undefined;

  constructor(directory: string, source: string, caches: Caches, log: Logger) {
    this.#directory = directory;
    this.#source = source;
    this.#caches = caches;
    this.#log = log;
  }

  get #path(): string {
    return join(this.#directory, 'snapshot');
  }

  get #generation(): number {
    return this.#caches.hosts.generation + this.#caches.groups.generation;
  }

  async load(): Promise<void> {
    await this.#prepareDirectory();
    try {
      const snapshot = decodeSnapshot(await readFile(this.#path));
      if (snapshot.source !== this.#source) throw new Error(`it is of ${snapshot.source}, not ${this.#source}`);
      const note = await this.#readNote();
      const verifiedAt = note?.sha256 === snapshot.sha256 ? note.verifiedAt : snapshot.verifiedAt;
      const { hosts, groups } = this.#caches;
      for (const document of snapshot.host) hosts.place(document);
      for (const document of snapshot.group) groups.place(document);
      for (const cache of [hosts, groups]) Object.assign(cache, { complete: true, verifiedAt });
      this.#saved = { generation: this.#generation, sha256: snapshot.sha256, verifiedAt };
      this.#log.info({ hosts: hosts.size, groups: groups.size }, `loaded the snapshot ${this.#path}`);
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return;
      const sequel = 'it will be replaced once the store has been read';
      this.#log.error(`the snapshot ${this.#path} is not used: ${messageOf(error)}; ${sequel}`);
    }
  }

  /** Saves each change until the signal aborts, and once more then. */
  async keep(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const began = performance.now();
      await this.#save(NOTE_MS);
      const restMs = Math.min((performance.now() - began) * REST_FACTOR, this.#caches.hosts.size * MAX_REST_MS_EACH);
      await pause(CHECK_MS + restMs, signal);
    }
    await this.#save(0);
  }

  async #save(noteAfterMs: number): Promise<void> {
    const { hosts, groups } = this.#caches;
    if (!hosts.complete || !groups.complete) return;
    const verifiedAt = Math.min(hosts.verifiedAt, groups.verifiedAt);
    const generation = this.#generation;
    try {
      if (this.#saved?.generation !== generation) {
        const saved = { generation, verifiedAt, sha256: '' };
        const snapshot = { source: this.#source, verifiedAt, host: hosts.values(), group: groups.values() };
        const content = encodeSnapshot(snapshot, (sha256) => Object.assign(saved, { sha256 }));
        await writeAtomically(this.#path, content, 0o600);
        this.#saved = saved;
      } else if (verifiedAt > this.#saved.verifiedAt + noteAfterMs) {
        const note: Note = { version: 1, sha256: this.#saved.sha256, verifiedAt };
        await writeAtomically(join(this.#directory, 'verified'), `${JSON.stringify(note)}\n`, 0o600);
        this.#saved.verifiedAt = verifiedAt;
      } else {
        return;
      }
      if (this.failing) this.#log.info('the snapshot is being saved again');
      this.failing = false;
    } catch (error) {
      const fix = 'free some space there, or check its permissions; lookups go on meanwhile';
      if (!this.failing) this.#log.error(`the snapshot ${this.#path} cannot be saved (${messageOf(error)}); ${fix}`);
      this.failing = true;
    }
  }

  async #prepareDirectory(): Promise<void> {
    try {
      await mkdir(this.#directory, { recursive: true, mode: 0o700 });
      const leftovers = (await readdir(this.#directory)).filter((file) => LEFTOVER.test(file));
      await Promise.allSettled(leftovers.map((file) => rm(join(this.#directory, file))));
    } catch (error) {
      if (codeOf(error) === 'ENOSPC') return;
      throw new Failure('usage', `--state-dir: ${messageOf(error)}; give a directory that this user may write`);
    }
  }

  /** Without a good note the snapshot only seems older than it is. */
  async #readNote(): Promise<Note | undefined> {
    try {
      const note: Note = JSON.parse(await readFile(join(this.#directory, 'verified'), 'utf8'));
      return note.version === 1 && Number.isFinite(note.verifiedAt) ? note : undefined;
    } catch {
      return undefined;
    }
  }
}
