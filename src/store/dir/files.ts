import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf } from '../../failure/failure.js';

const DOCUMENT_FILE = /^([^.].*)\.ya?ml$/i;

/** The name of the document in a file, or nothing for a hidden file or another kind. */
export function documentNameOf(file: string): string | undefined {
  return DOCUMENT_FILE.exec(file)?.[1];
}

/** Each document's name and file, sorted by name. `.yaml` beats `.yml` and endings with capitals. */
export async function documentFiles(root: string, folder: string): Promise<Map<string, string>> {
  const files = await readdir(join(root, folder)).catch(async (error: unknown) => {
    // An absent folder is an empty one, but only while the store itself is there.
    if (codeOf(error) !== 'ENOENT') throw error;
    await stat(root);
    return [];
  });
  const found = new Map<string, string>();
  for (const file of files.sort()) {
    const name = documentNameOf(file);
    if (name !== undefined && (!found.has(name) || file.endsWith('.yaml'))) found.set(name, file);
  }
  return new Map([...found].sort(([one], [other]) => (one < other ? -1 : 1)));
}
