import { join } from 'node:path';
import type { Logger } from 'pino';
import { KeyedMutex } from '../../base/async/keyed-mutex.js';
import { backOffMs, pause } from '../../base/async/pause.js';
import { codeOf, Failure, messageOf } from '../../base/failure.js';
import type { Mirror } from '../mirror/mirror.js';
import { readNote, writeNote } from '../snapshot/note.js';
import { suffixOf } from '../snapshot/state-directory.js';
import { type DocumentFolder, type Store, StoreError } from '../store.js';
import { Backlog } from './backlog.js';
import { versionsIn } from './census.js';
import { HistoryFile } from './history-file.js';
import { type HistoryLimits, isOverLimits, trim } from './limits.js';
import { purge } from './purge.js';
import { writeBacklog } from './write-backlog.js';

const CHECK_MS = 250;
const NOTE_MS = 3000;
const MAX_BACK_OFF_MS = 30_000;
/** For each host. A large fleet's first lookups and its first snapshot go before the history's own start-up. */
const START_DELAY_MS_EACH = 0.12;

/** The file beside the history, from which the next start learns when this run ended, even after a kill. */
interface CompleteNote {
  readonly version: 1;
  readonly completeAt: number;
}

export interface HistoryOptions extends HistoryLimits {
  readonly stateDir: string;
  /** Which store the documents come from. Each source has a history of its own. */
  readonly source: string;
}

/** Records every version that the mirror sees, in a file under --state-dir. No failure here reaches a lookup. */
export class History {
  /** Why the file could not be written last time, with the fix. */
  failure: string | undefined;
  readonly path: string;
  readonly #options: HistoryOptions;
  readonly #mirror: Mirror;
  readonly #store: Store;
  readonly #log: Logger;
  readonly #backlog: Backlog;
  readonly #mutex = new KeyedMutex();
  #file: HistoryFile | undefined;
  /** The file holds all that the mirror saw up to this time. */
  #completeAt: number | undefined;
  #idle: AbortController | undefined;

  constructor(options: HistoryOptions, mirror: Mirror, store: Store, log: Logger) {
    this.path = join(options.stateDir, `history${suffixOf(options.source)}`);
    this.#options = options;
    this.#mirror = mirror;
    this.#store = store;
    this.#log = log;
    this.#backlog = new Backlog(mirror, store, () => this.#idle?.abort());
    mirror.changes.listen(this.#backlog);
  }

  get bytes(): number {
    return this.#file?.size ?? 0;
  }

  /** Why the latest changes may be missing, or nothing while each is being recorded. */
  unrecorded(): string | undefined {
    if (this.failure && (!this.#file || this.#backlog.items.length > 0)) return this.failure;
    const outage = this.#mirror.staleness()?.cause.message;
    if (outage) return `no change can be seen while the store fails: ${outage}`;
    return this.#backlog.loaded ? undefined : 'the service has not yet read the store since it started';
  }

  /** Records until the signal aborts, and once more then. */
  async keep(signal: AbortSignal): Promise<void> {
    const checking = setInterval(() => this.#backlog.check(), CHECK_MS);
    signal.addEventListener('abort', () => this.#idle?.abort());
    while (!signal.aborted && !this.#backlog.loaded) await this.#untilWoken();
    await pause(this.#mirror.hosts.size * START_DELAY_MS_EACH, signal);
    for (let failures = 0, noteAt = 0; !signal.aborted; ) {
      const isNoteDue = failures > 0 || performance.now() >= noteAt;
      if (isNoteDue) noteAt = performance.now() + NOTE_MS;
      failures = (await this.#record(isNoteDue)) ? 0 : failures + 1;
      if (failures > 0) await pause(backOffMs(failures, MAX_BACK_OFF_MS), signal);
      else if (this.#backlog.items.length === 0 && !signal.aborted) await this.#untilWoken();
    }
    clearInterval(checking);
    if (this.#backlog.loaded) await this.#record(true);
    await this.#exclusively(() => this.#close());
  }

  /** The file, with all that has been seen in it if it can be written. The caller must release it. */
  open(): Promise<HistoryFile> {
    this.#backlog.check();
    return this.#exclusively(async () => {
      await this.#write().catch((error: unknown) => this.#fail(error));
      if (this.#file) return this.#file.hold();
      throw new Failure('unavailable', `there is no history yet: ${this.unrecorded()}`);
    });
  }

  /** Erases all of a document's records but its current version, and gives how many versions that was. */
  purge(folder: DocumentFolder, name: string, caller: string): Promise<number> {
    return this.#exclusively(async () => {
      try {
        const file = await this.#write();
        if (!file || !this.#backlog.loaded)
          throw new Failure('unavailable', `nothing was purged: ${this.unrecorded()}`);
        const erased = await purge(file, folder, name, caller);
        await this.#reopen();
        return erased;
      } catch (error) {
        throw error instanceof Failure
          ? error
          : new Failure('unavailable', `the purge failed: ${this.#explain(error)}`);
      }
    });
  }

  /** False when it failed. */
  #record(withNote: boolean): Promise<boolean> {
    return this.#exclusively(async () => {
      try {
        const isBehind = this.#backlog.items.length > 0 || !this.#file;
        const { loaded, openGap, followedAt } = this.#backlog;
        const file = isBehind ? await this.#write() : this.#file;
        if (loaded && !openGap) this.#completeAt = followedAt;
        const completeAt = this.#completeAt;
        if (withNote && completeAt) await writeNote<CompleteNote>(`${this.path}.complete`, { version: 1, completeAt });
        // During a sudden loss the past versions are all that is left of the fleet.
        if (file && !this.#mirror.loss.active && isOverLimits(file, this.#options, Date.now())) await this.#trim();
        if (this.failure) this.#log.info('the history is being written again');
        this.failure = undefined;
        return true;
      } catch (error) {
        this.#fail(error);
        return false;
      }
    });
  }

  async #trim(): Promise<void> {
    const file = await this.#write();
    if (!file || this.#mirror.loss.active) return;
    await trim(file, this.#options, Date.now());
    await this.#reopen();
  }

  /** Writes what waits. There is no file until the store has been read once. */
  async #write(): Promise<HistoryFile | undefined> {
    const backlog = this.#backlog;
    if (this.#file && !(await this.#file.isIntact())) {
      const fix = 'give each service a --state-dir of its own';
      this.#log.warn(`the history ${this.path} was changed or removed by another program, and is read again; ${fix}`);
      await this.#close();
      backlog.takeCensus('unwritten');
    }
    const file = this.#file ?? (await this.#reopen()) ?? (await this.#create());
    this.#completeAt ??= (await readNote<CompleteNote>(`${this.path}.complete`))?.completeAt;
    if (file) await writeBacklog(backlog, file, this.#store, this.#completeAt);
    return file;
  }

  /** A new history begins with the first census. What was seen before that is part of it. */
  async #create(): Promise<HistoryFile | undefined> {
    const backlog = this.#backlog;
    if (!backlog.items.some((item) => 'census' in item)) backlog.takeCensus();
    const first = backlog.items.find((item) => 'census' in item);
    if (!first) return undefined;
    await HistoryFile.create(this.path, this.#options.source, first.time, versionsIn(first.census));
    backlog.items.splice(0, backlog.items.indexOf(first) + 1);
    return this.#reopen();
  }

  async #reopen(): Promise<HistoryFile | undefined> {
    await this.#close();
    const mirror = this.#mirror;
    const share = (folder: DocumentFolder, name: string): string =>
      (folder === 'host' ? mirror.hosts : mirror.groups).get(name)?.name ?? name;
    this.#file = await HistoryFile.open(this.path, share);
    if (this.#file?.damagedFrom !== undefined) {
      this.#log.error(`the history ${this.path} has damaged records, which are left out; check the disk`);
      this.#backlog.takeCensus();
    }
    return this.#file;
  }

  async #close(): Promise<void> {
    const file = this.#file;
    this.#file = undefined;
    await file?.release();
  }

  #fail(error: unknown): void {
    const failure = this.#explain(error);
    if (!this.failure) this.#log.error(`${failure}; lookups go on meanwhile`);
    this.failure = failure;
    this.#backlog.shed();
  }

  #explain(error: unknown): string {
    if (error instanceof StoreError) return `the history cannot be compared with the store: ${error.message}`;
    const fix = codeOf(error) ? 'free some space there, or check its permissions' : 'move it away to begin a new one';
    return `the history ${this.path} cannot be written (${messageOf(error)}); ${fix}`;
  }

  async #untilWoken(): Promise<void> {
    this.#idle = new AbortController();
    await pause(NOTE_MS, this.#idle.signal);
    this.#idle = undefined;
  }

  #exclusively<T>(task: () => Promise<T>): Promise<T> {
    return this.#mutex.run('file', task);
  }
}
