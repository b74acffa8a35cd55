import { opendirSync, statSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { resolve } from 'node:path';
import { isCertname } from '../../base/text/certname.js';
import { type FactFile, readFactFile, statFactFile } from './fact-file.js';

const MAX_FILE_NAME = 255;
const FILE_NAME = /^([^A-Z]+)\.(?:json|yaml)$/;
/** A folder that has no facts among this many entries, or in this many likely files, is taken to have none. */
const SEARCH_LIMITS = { entries: 1000, files: 20 };
/** How long a fruitless search stands while no file is added or removed. */
const SEARCH_AGAIN_MS = 1000;

/**
 * The files in which one puppetserver saves facts. It uses `server_data/facts/NAME.json`, or `yaml/facts/NAME.yaml`
 * under `cache: yaml`, and leaves the old files when that setting changes. So naming either folder means both.
 */
export class FactCache {
  readonly directory: string;
  readonly folders: readonly string[];
  readonly #places: readonly (readonly [folder: string, ending: string])[];
  /** A file that was found to hold facts. */
  #example: string | undefined;
  #searched = { folders: '', at: Number.NEGATIVE_INFINITY };

  constructor(directory: string) {
    this.directory = resolve(directory);
    const [, vardir, kind] = /^(.*)\/(server_data|yaml)\/facts$/.exec(this.directory) ?? [];
    const other =
      kind === 'yaml'
        ? ([`${vardir}/server_data/facts`, '.json'] as const)
        : ([`${vardir}/yaml/facts`, '.yaml'] as const);
    this.folders = kind ? [this.directory, other[0]] : [this.directory];
    this.#places = [[this.directory, '.yaml'], [this.directory, '.json'], ...(kind ? [other] : [])];
  }

  /** A node's files, the newest first. Undefined when its name is too long for puppetserver to save any. */
  filesOf(certname: string): FactFile[] | undefined {
    if (certname.length + '.json'.length > MAX_FILE_NAME) return undefined;
    const files: FactFile[] = [];
    for (const [folder, ending] of this.#places) {
      const file = statFactFile(`${folder}/${certname}${ending}`);
      if (file) files.push(file);
    }
    return files.sort((one, other) => other.stats.mtimeMs - one.stats.mtimeMs);
  }

  /** When a file was last saved, or undefined if no folder exists. Puppet saves by renaming, which touches the folder. */
  lastSavedAt(): number | undefined {
    const times = this.#existing().map(({ stats }) => stats.mtimeMs);
    return times.length > 0 ? Math.max(...times) : undefined;
  }

  /** Whether any node's facts are here. It costs one stat while they are, and throws if no folder can be read. */
  holdsFacts(): boolean {
    if (this.#example !== undefined && statFactFile(this.#example)) return true;
    this.#example = undefined;
    const existing = this.#existing();
    // This throws the system's own error for the missing folder.
    if (existing.length === 0) statSync(this.directory);
    const folders = existing.map(({ stats }) => `${stats.ino} ${stats.ctimeMs}`).join();
    if (folders === this.#searched.folders && performance.now() - this.#searched.at < SEARCH_AGAIN_MS) return false;
    for (const { path } of existing) this.#example ??= findFactsIn(path);
    if (this.#example === undefined) this.#searched = { folders, at: performance.now() };
    return this.#example !== undefined;
  }

  /** The nodes that have a file, as far as the folders can be read. */
  async names(): Promise<string[]> {
    const files = await Promise.all(this.folders.map((folder) => readdir(folder).catch(() => [])));
    return [...new Set(files.flat().flatMap((file) => FILE_NAME.exec(file)?.[1] ?? []))].filter(isCertname);
  }

  #existing(): FactFile[] {
    return this.folders.flatMap((folder) => statFactFile(folder) ?? []);
  }
}

function findFactsIn(folder: string): string | undefined {
  const listing = opendirSync(folder);
  try {
    for (let entries = 0, files = 0; entries < SEARCH_LIMITS.entries && files < SEARCH_LIMITS.files; entries++) {
      const entry = listing.readSync();
      if (!entry) break;
      const file = FILE_NAME.test(entry.name) && statFactFile(`${folder}/${entry.name}`);
      if (!file) continue;
      if (typeof readFactFile(file) !== 'string') return file.path;
      files++;
    }
    return undefined;
  } finally {
    listing.closeSync();
  }
}
