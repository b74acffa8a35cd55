import { readFileSync, type Stats, statSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { codeOf, messageOf } from '../../base/failure.js';
import { isCertname } from '../../base/text/certname.js';
import { decodeText } from '../../base/text/decode.js';
import { type Found, NOT_YET } from '../../documents/groups/rule.js';

export const MAX_FACTS_BYTES = 8 * 1024 * 1024;
export const FACTS_FIX = "set --facts-dir to puppetserver's server_data/facts";

/** File times tick coarsely, so a file this young could change again and look the same. */
const SETTLING_MS = 50;
const MAX_FILE_NAME = 255;
const UNCONFIGURED: Found = { version: 'unset', failure: FACTS_FIX };
/** `versionOf` never gives this, so what was made from it is not reused. */
const UNSURE = 'unsure';

/** puppetserver's fact cache. Reads are synchronous: the disk is local, and parsing costs more than they do. */
export class Facts {
  readonly #directory: string | undefined;

  constructor(directory: string | undefined) {
    this.#directory = directory;
  }

  get configured(): boolean {
    return this.#directory !== undefined;
  }

  /** The version that `read` would give, for the price of a stat. Undefined when that cannot be told. */
  versionOf(certname: string): string | undefined {
    if (this.#directory === undefined) return UNCONFIGURED.version;
    try {
      const file = statFacts(this.#directory, certname);
      return file ? versionOf(file) : NOT_YET.version;
    } catch {
      return undefined;
    }
  }

  read(certname: string): Found {
    if (this.#directory === undefined) return UNCONFIGURED;
    const path = pathOf(this.#directory, certname);
    try {
      const file = statFacts(this.#directory, certname);
      if (!file) return NOT_YET;
      const version = Math.abs(Date.now() - file.ctimeMs) < SETTLING_MS ? UNSURE : versionOf(file);
      if (!file.isFile() || file.size > MAX_FACTS_BYTES) {
        return { version, failure: `${path} is not a file of at most ${MAX_FACTS_BYTES} bytes, so remove it` };
      }
      const data = valuesIn(readFileSync(path));
      return data ? { version, data } : { version, failure: `${path} is cut short or holds no facts, so remove it` };
    } catch (error) {
      const cause = codeOf(error) ?? messageOf(error);
      return {
        version: UNSURE,
        failure: `${path} cannot be read (${cause}), so check --facts-dir and its permissions`,
      };
    }
  }

  /** The nodes that have facts, as far as the directory can be read. */
  async names(): Promise<string[]> {
    const files = this.#directory === undefined ? [] : await readdir(this.#directory).catch(() => []);
    return files.filter((file) => /^[^A-Z]+\.json$/.test(file) && isCertname(file)).map((file) => file.slice(0, -5));
  }
}

function pathOf(directory: string, certname: string): string {
  return `${directory}/${certname}.json`;
}

/** A missing file is a new node only while the directory is there; otherwise this throws. */
function statFacts(directory: string, certname: string): Stats | undefined {
  const fits = `${certname}.json`.length <= MAX_FILE_NAME;
  const file = fits ? statSync(pathOf(directory, certname), { throwIfNoEntry: false }) : undefined;
  if (!file && !statSync(directory).isDirectory()) throw new Error('ENOTDIR');
  return file;
}

function versionOf({ ino, size, ctimeMs }: Stats): string {
  return [ino, size, ctimeMs].join(' ');
}

function valuesIn(bytes: Buffer): object | undefined {
  try {
    const { values } = JSON.parse(decodeText(bytes).text);
    return typeof values === 'object' && values !== null && !Array.isArray(values) ? values : undefined;
  } catch {
    return undefined;
  }
}
