import { codeOf, messageOf } from '../../base/failure.js';
import { type Found, NOT_YET } from '../../documents/groups/rule.js';
import { FactCache } from './fact-cache.js';
import { type FactFile, readFactFile } from './fact-file.js';

const FACTS_FIX = "set --facts-dir to puppetserver's server_data/facts";
export const NO_FACTS_FIX = `${FACTS_FIX}, or use the node terminus`;

/** File times tick coarsely, so a file this young could change again and look the same. */
const SETTLING_MS = 50;
/** The shim's retries and a network file system's clock fit within this. */
const JUST_SAVED_MS = 30_000;
/** Twice Puppet's default run interval. */
const ABANDONED_MS = 3_600_000;
const RECHECK_FOLDER_MS = 1000;
const UNCONFIGURED: Found = { version: 'unset', failure: NO_FACTS_FIX };
/** `versionOf` never gives this, so what was made from it is not reused. */
const UNSURE = 'unsure';

/** Where the puppetserver that asks for an answer is: on this machine, on another, or with a service of its own that failed. */
export type Asker = 'local' | 'remote' | 'failover';

/** Facts as puppetserver saved them. Reads are synchronous: the disk is local, and parsing costs more than they do. */
export class Facts {
  readonly #cache: FactCache | undefined;
  #inUseUntil = 0;

  constructor(directory: string | undefined) {
    this.#cache = directory === undefined ? undefined : new FactCache(directory);
  }

  get configured(): boolean {
    return this.#cache !== undefined;
  }

  /** When a node's facts were saved. Undefined when it has none that can be found. */
  savedAt(certname: string): number | undefined {
    try {
      return this.#cache?.filesOf(certname)?.[0]?.stats.mtimeMs;
    } catch {
      return undefined;
    }
  }

  /** Whether a node is in the middle of a run, as far as its saved facts show. */
  wereJustSaved(certname: string): boolean {
    return Math.abs(Date.now() - (this.savedAt(certname) ?? 0)) < JUST_SAVED_MS;
  }

  /** The version that `read` would give, for the price of a few stats. Undefined when that cannot be told. */
  versionOf(certname: string): string | undefined {
    if (!this.#cache) return UNCONFIGURED.version;
    try {
      const files = this.#cache.filesOf(certname);
      if (files?.length) return versionOf(files);
      return !files || this.#cache.holdsFacts() ? NOT_YET.version : undefined;
    } catch {
      return undefined;
    }
  }

  /** A node with no file is new only if the folder has the facts of others, and so is a fact cache. */
  read(certname: string): Found {
    if (!this.#cache) return UNCONFIGURED;
    try {
      const files = this.#cache.filesOf(certname);
      const [newest, ...older] = files ?? [];
      if (newest) return readNewest(newest, older);
      const failure = files && this.fault();
      return failure ? { version: UNSURE, failure } : NOT_YET;
    } catch (error) {
      return { version: UNSURE, failure: unreadable(this.#cache, error) };
    }
  }

  /** Why no node's facts can be read, with the fix. */
  fault(): string | undefined {
    if (!this.#cache) return NO_FACTS_FIX;
    try {
      if (this.#cache.holdsFacts()) return undefined;
      return `${this.#cache.directory} holds no facts of any node, so unless no agent has run yet, ${FACTS_FIX}`;
    } catch (error) {
      return unreadable(this.#cache, error);
    }
  }

  /** Set when puppetserver seems to have stopped saving facts here. It holds the cause and the fix. */
  abandoned(): string | undefined {
    const now = Date.now();
    if (!this.#cache || now < this.#inUseUntil) return undefined;
    const savedAt = this.#cache.lastSavedAt();
    if (savedAt === undefined || now - savedAt < ABANDONED_MS) {
      this.#inUseUntil = now + RECHECK_FOLDER_MS;
      return undefined;
    }
    const cause = `puppetserver has saved no facts in ${this.#cache.directory} since ${new Date(savedAt).toISOString()}`;
    return `${cause}, so unless no agent has run since, check --facts-dir and the cache in routes.yaml`;
  }

  /**
   * Why the facts here may not be those that the asking puppetserver has for a node, with the fix.
   * puppetserver saves a node's facts just before it asks for the catalog's classification, so that call always finds
   * its own cache in use and the node's file new. An agent's run survives a failure of the earlier call, which only
   * picks the environment.
   */
  whyNotCurrent(certname: string, asker: Asker): string | undefined {
    if (!this.#cache) return undefined;
    const fix = "give each puppetserver a service of its own, as its shim's first --url";
    if (asker === 'failover')
      return `the shim has failed over to a service that has another puppetserver's facts, so ${fix}`;
    try {
      if (asker === 'local') return this.abandoned();
      if (this.wereJustSaved(certname)) return undefined;
      const cause = `the request comes from another machine, which has not just saved them in ${this.#cache.directory}`;
      return `${cause}, so ${fix}; \`puppet-enc explain\` shows what the saved facts give`;
    } catch (error) {
      return unreadable(this.#cache, error);
    }
  }

  /** The nodes that have facts, as far as the directory can be read. */
  async names(): Promise<string[]> {
    return (await this.#cache?.names()) ?? [];
  }
}

function readNewest(newest: FactFile, older: readonly FactFile[]): Found {
  const files = [newest, ...older];
  const settling = files.some(({ stats }) => Math.abs(Date.now() - stats.ctimeMs) < SETTLING_MS);
  const version = settling ? UNSURE : versionOf(files);
  const facts = readFactFile(newest);
  if (typeof facts === 'string') return { version, failure: `${newest.path} ${facts}, so remove it` };
  // Copying a cache gives its files new times, in any order.
  const rival = older.find((file) => {
    const other = readFactFile(file);
    return typeof other !== 'string' && other.gatheredAt > facts.gatheredAt;
  });
  if (!rival) return { version, data: facts.values };
  const cause = `the times of ${newest.path} and ${rival.path} do not show which is current`;
  return { version, failure: `${cause}, so remove the one that puppetserver no longer writes` };
}

function versionOf(files: readonly FactFile[]): string {
  // Joined in one step, since a template's result keeps its parts, and one of these is kept for every host.
  const numbers: number[] = [];
  for (const { stats } of files) numbers.push(stats.ino, stats.size, stats.ctimeMs);
  return numbers.join(' ');
}

function unreadable(cache: FactCache, error: unknown): string {
  const { path = cache.directory } = error as NodeJS.ErrnoException;
  return `${path} cannot be read (${codeOf(error) ?? messageOf(error)}), so check --facts-dir and its permissions`;
}
