import { readdir, stat } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { codeOf } from '../../base/failure.js';

/** Where two files hold one name, the earlier ending wins. */
export const ENDINGS = ['yaml', 'yml', 'YAML', 'YML', 'Yaml', 'Yml'];
const DOCUMENT_FILE = new RegExp(`^([^.].*)\\.(?:${ENDINGS.join('|')})$`);

/** The name of the document in a file, or nothing for a hidden file or another kind. */
export function documentNameOf(file: string): string | undefined {
  return DOCUMENT_FILE.exec(file)?.[1];
}

/** Each document's name and file, sorted by name. */
export async function documentFiles(root: string, folder: string): Promise<Map<string, string>> {
  const files = await readdir(join(root, folder)).catch(async (error: unknown) => {
    // An absent folder is an empty one, but only while the store itself is there.
    if (codeOf(error) !== 'ENOENT') throw error;
    await stat(root);
    return [];
  });
  const found = new Map<string, string>();
  const rank = (file: string): number => ENDINGS.indexOf(extname(file).slice(1));
  for (const file of files) {
    const name = documentNameOf(file);
    if (name !== undefined && rank(file) <= rank(found.get(name) ?? file)) found.set(name, file);
  }
  return new Map([...found].sort(([one], [other]) => (one < other ? -1 : 1)));
}
