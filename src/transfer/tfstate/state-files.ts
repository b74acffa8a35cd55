import { open, readdir, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, Failure, messageOf } from '../../base/failure.js';
import { decodeText } from '../../base/text/decode.js';

const SNIFFED_BYTES = 4096;
/** How `terraform state pull` and `terraform show -json` begin. */
const STATE_START = /"lineage"\s*:|"terraform_version"\s*:\s*"[^"]*"\s*,\s*"(values|serial)"/;

export interface StateFiles {
  readonly files: string[];
  /** Terraform leaves an empty file behind when a state moves to a backend. */
  readonly empty: string[];
}

/** The paths, with each directory replaced by the states at any depth in it. No file is given twice. */
export async function findStateFiles(paths: readonly string[]): Promise<StateFiles> {
  const found: StateFiles = { files: [], empty: [] };
  const seen = new Set<string>();
  const isNew = async (path: string): Promise<boolean> =>
    seen.size < seen.add(await realpath(path).catch(() => path)).size;
  const walk = async (directory: string): Promise<number> => {
    let count = 0;
    // Hidden entries include .terraform, whose state holds only a backend's settings.
    for (const name of (await readdir(directory)).filter((one) => !one.startsWith('.')).sort()) {
      const path = join(directory, name);
      const isState = /\.tfstate(\.json)?$/i.test(name);
      const entry = await (isState ? stat(path) : stat(path).catch(() => undefined));
      if (entry?.isDirectory()) count += (await isNew(path)) ? await walk(path) : 1;
      else if (entry?.isFile() && isState && entry.size === 0) found.empty.push(path);
      else if (entry?.isFile() && (isState || (/\.json$/i.test(name) && (await startsAsState(path))))) {
        count++;
        if (await isNew(path)) found.files.push(path);
      }
    }
    return count;
  };
  for (const path of paths) {
    const isDirectory = path !== '-' && (await stat(path).catch(() => undefined))?.isDirectory();
    if (!(await isNew(path))) continue;
    if (!isDirectory) found.files.push(path);
    else if ((await walk(path).catch(refuseUnreadable)) === 0) {
      const fix = 'with a remote backend, give the output of `terraform state pull`';
      throw new Failure('usage', `${path} holds no state, such as terraform.tfstate; ${fix}`);
    }
  }
  return found;
}

async function startsAsState(path: string): Promise<boolean> {
  const file = await open(path);
  const { buffer, bytesRead } = await file.read(Buffer.alloc(SNIFFED_BYTES)).finally(() => file.close());
  return STATE_START.test(decodeText(buffer.subarray(0, bytesRead)).text);
}

function refuseUnreadable(error: unknown): never {
  const { path = 'a state' } = Object(error);
  throw new Failure(
    'usage',
    `cannot read ${path} (${codeOf(error) ?? messageOf(error)}); check it, or name each state`,
  );
}
