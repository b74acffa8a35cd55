import { copyFile, readFile, rm } from 'node:fs/promises';
import type { Logger } from 'pino';
import { pause } from '../../base/async/pause.js';
import { gently } from '../../base/async/slices.js';
import { codeOf, messageOf } from '../../base/failure.js';
import { writeAtomically } from '../../base/files/write-atomically.js';
import type { Image, LossRecord, MirrorImage } from '../mirror/mirror-image.js';
import { decodeSnapshot, encodeSnapshot } from './format.js';
import { readNote, writeNote } from './note.js';
import { prepareStateDirectory, type StatePaths } from './state-directory.js';

const FIRST_CHECK_MS = 50;
const CHECK_MS = 500;
/** After a save it rests this many times as long, so that a large, busy fleet is not saved without end. */
const REST_FACTOR = 20;
/** For each host, so that a slow disk does not hold back a small fleet's snapshot. */
const MAX_REST_MS_EACH = 0.1;
const NOTE_MS = 3000;

/** The file `verified`, which renews the age of an unchanged snapshot without writing it again. */
interface VerifiedNote {
  readonly version: 1;
  readonly sha256: string;
  readonly verifiedAt: number;
}

/** The file `loss`, which says which of the snapshot's documents are lost. */
interface LossNote extends LossRecord {
  readonly version: 1;
}

/** Saves the mirror under --state-dir, and loads it at start-up. Neither can stop the service. */
export class SnapshotFile {
  /** Whether the last save failed. */
  failing = false;
  readonly #paths: StatePaths;
  readonly #source: string;
  readonly #mirror: MirrorImage;
  readonly #log: Logger;
  #saved: { revision: string; sha256: string; verifiedAt: number } | undefined;
  #holdsLoss = false;

  private constructor(paths: StatePaths, source: string, mirror: MirrorImage, log: Logger) {
    this.#paths = paths;
    this.#source = source;
    this.#mirror = mirror;
    this.#log = log;
  }

  /** Loads the snapshot of `source` into the mirror, if there is a sound one. */
  static async open(directory: string, source: string, mirror: MirrorImage, log: Logger): Promise<SnapshotFile> {
    const file = new SnapshotFile(await prepareStateDirectory(directory, source, log), source, mirror, log);
    await file.#load();
    return file;
  }

  /** Saves each change until the signal aborts, and once more then. */
  async keep(signal: AbortSignal): Promise<void> {
    while (!signal.aborted && this.#mirror.revision() === undefined) await pause(FIRST_CHECK_MS, signal);
    // A large fleet's first lookups are its slowest, so they get the same rest as follows a save.
    await pause(this.#mirror.hostCount * MAX_REST_MS_EACH, signal);
    while (!signal.aborted) {
      const began = performance.now();
      await this.#save(NOTE_MS);
      const restMs = Math.min((performance.now() - began) * REST_FACTOR, this.#mirror.hostCount * MAX_REST_MS_EACH);
      await pause(CHECK_MS + restMs, signal);
    }
    await this.#save(0);
  }

  async #load(): Promise<void> {
    const paths = this.#paths;
    try {
      const snapshot = decodeSnapshot(await readFile(paths.snapshot));
      if (snapshot.source !== this.#source) throw new Error(`it is of ${snapshot.source}, not ${this.#source}`);
      // Without a good note the snapshot only seems older than it is.
      const note = await readNote<VerifiedNote>(paths.verified);
      const isRenewed = note?.sha256 === snapshot.sha256 && Number.isFinite(note.verifiedAt);
      const verifiedAt = isRenewed ? note.verifiedAt : snapshot.verifiedAt;
      // Without this note, the lost documents are found gone all over again.
      const noted = await readNote<LossNote>(paths.loss);
      const loss = Array.isArray(noted?.host) && Array.isArray(noted.group) ? noted : undefined;
      const image = { host: [...snapshot.host], group: [...snapshot.group], verifiedAt, loss };
      this.#mirror.load(image);
      this.#holdsLoss = loss !== undefined;
      this.#log.info({ hosts: image.host.length, groups: image.group.length }, `loaded the snapshot ${paths.snapshot}`);
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return;
      const sequel = 'it will be replaced once the store has been read';
      this.#log.error(`the snapshot ${paths.snapshot} is not used: ${messageOf(error)}; ${sequel}`);
    }
  }

  async #save(noteAfterMs: number): Promise<void> {
    const revision = this.#mirror.revision();
    if (revision === undefined) return;
    const verifiedAt = this.#mirror.verifiedAt();
    try {
      if (this.#saved?.revision !== revision) {
        const image = await this.#mirror.take();
        if (!image) return;
        await this.#write(revision, image);
      } else if (verifiedAt > this.#saved.verifiedAt + noteAfterMs) {
        await writeNote<VerifiedNote>(this.#paths.verified, { version: 1, sha256: this.#saved.sha256, verifiedAt });
        this.#saved.verifiedAt = verifiedAt;
      } else {
        return;
      }
      if (this.failing) this.#log.info('the snapshot is being saved again');
      this.failing = false;
    } catch (error) {
      const fix = 'free some space there, or check its permissions; lookups go on meanwhile';
      const cause = `the snapshot ${this.#paths.snapshot} cannot be saved (${messageOf(error)})`;
      if (!this.failing) this.#log.error(`${cause}; ${fix}`);
      this.failing = true;
    }
  }

  /** The note of a loss is written before the snapshot and removed after it, so that no crash makes a loss forgotten. */
  async #write(revision: string, image: Image): Promise<void> {
    const paths = this.#paths;
    const { loss, verifiedAt } = image;
    if (loss) await writeNote<LossNote>(paths.loss, { version: 1, ...loss });
    else if (this.#holdsLoss) await copyFile(paths.snapshot, paths.beforeLoss);
    const saved = { revision, verifiedAt, sha256: '' };
    const content = encodeSnapshot({ ...image, source: this.#source }, (sha256) => Object.assign(saved, { sha256 }));
    await writeAtomically(paths.snapshot, gently(content), 0o600);
    this.#holdsLoss = loss !== undefined;
    if (!loss) await rm(paths.loss, { force: true });
    this.#saved = saved;
  }
}
