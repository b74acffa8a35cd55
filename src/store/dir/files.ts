import { lstatSync, type Stats, statSync } from 'node:fs';
import { lstat, readdir, readFile } from 'node:fs/promises';
import { basename, extname, join } from 'node:path';
import { codeOf } from '../../base/failure.js';
import { decodeText } from '../../base/text/decode.js';
import { nearest } from '../../base/text/nearest.js';
import { UnreadableDocument } from '../store.js';

/** Where two files hold one name, the earlier ending wins. */
export const ENDINGS = ['yaml', 'yml', 'YAML', 'YML', 'Yaml', 'Yml'];
/** Files up to this size are read whole, so that the reader can refuse them and a backup can hold them. */
const MAX_FILE_BYTES = 16 * 1024 * 1024;

const DOCUMENT_FILE = new RegExp(`^([^.].*)\\.(?:${ENDINGS.join('|')})$`);
const OTHER_ENDING = /\.(?:json|e?ya?ml(?:\.txt)?)$/i;
/** Copies, templates and prose, which are not meant to be read whatever they hold. */
const SET_ASIDE = /^readme|\.(?:ya?ml|json)\W|[~#]$|\.(?:bak|orig|old|tmp|md|rst|txt|adoc|tf|tftpl|tpl|erb|epp|j2)$/i;
const DOCUMENT_KEY = /(?:^|[{,]\s*)["']?(?:classes|parameters|environment|data|groups|match|parent)["']?\s*:/im;

/** The name of the document in a file, or nothing for a hidden file or another kind. */
export function documentNameOf(file: string): string | undefined {
  return DOCUMENT_FILE.exec(file)?.[1];
}

/**
 * Each document's name and its path under the root, sorted by name. A document in a file that the store does not read
 * is listed too, unless a proper file has its name, so that it is reported and never taken for absent.
 */
export async function documentFiles(root: string, folder: string): Promise<Map<string, string>> {
  const found = new Map<string, string>();
  const others: string[] = [];
  const rank = (file: string): number => ENDINGS.indexOf(extname(file).slice(1));
  const files = await filesIn(root, folder);
  for (const file of files ?? []) {
    const name = documentNameOf(file);
    if (name === undefined) others.push(`${folder}/${file}`);
    else if (rank(file) <= rank(found.get(name) ?? file)) found.set(name, `${folder}/${file}`);
  }
  others.push(...(await similarFolders(root, folder)));
  for (const path of others) {
    for (const stray of await strayDocuments(root, path)) {
      const name = basename(stray).replace(OTHER_ENDING, '');
      if (!found.has(name)) found.set(name, stray);
    }
  }
  return new Map([...found].sort(([one], [other]) => (one < other ? -1 : 1)));
}

/** The folders that were probably meant for this one, such as "groups" or "Group". */
export async function similarFolders(root: string, folder: string): Promise<string[]> {
  const similar = (await readdir(root)).filter((entry) => entry !== folder && nearest(entry, [folder]));
  return similar.filter((entry) => statOf(join(root, entry))?.isFile() !== true);
}

/** The bytes of a file, or nothing when there is no such name. Anything else under that name is a fault. */
export async function readDocumentFile(path: string): Promise<Buffer | undefined> {
  try {
    const found = statSync(path, { throwIfNoEntry: false });
    if (!found) return refuseDanglingLink(path);
    if (found.isFile() && found.size <= MAX_FILE_BYTES) return await readFile(path);
    throw new UnreadableDocument(path, `is not a file of at most ${MAX_FILE_BYTES} bytes`, 'move it away');
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENAMETOOLONG') return undefined;
    if (codeOf(error) === 'ELOOP') throw new UnreadableDocument(path, 'is a link to itself', 'correct it or remove it');
    throw error;
  }
}

/** Undefined for an absent folder. */
async function filesIn(root: string, folder: string): Promise<string[] | undefined> {
  try {
    return (await readdir(join(root, folder))).filter((file) => !file.startsWith('.'));
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
    return refuseDanglingLink(join(root, folder));
  }
}

function refuseDanglingLink(path: string): undefined {
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) return undefined;
  throw new UnreadableDocument(path, 'is a link that leads nowhere', 'correct it or remove it');
}

/** Undefined for what is absent or cannot be looked at, such as a link that leads nowhere. */
function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** The files at or below a path that hold a document, and whatever cannot be looked into, since it may hold some. */
export async function strayDocuments(root: string, path: string, seen = new Set<string>()): Promise<string[]> {
  const found = statOf(join(root, path));
  if (found?.isDirectory()) {
    const identity = `${found.dev} ${found.ino}`;
    if (seen.has(identity) || basename(path) === 'lost+found') return [];
    seen.add(identity);
    const files = await filesIn(root, path).catch(() => false as const);
    if (files === false) return [path];
    return (await Promise.all((files ?? []).map((file) => strayDocuments(root, `${path}/${file}`, seen)))).flat();
  }
  if (!OTHER_ENDING.test(path) && SET_ASIDE.test(basename(path))) return [];
  if (!found && (await lstat(join(root, path)).catch(codeOf)) !== 'ENOENT') return [path];
  const bytes = await readDocumentFile(join(root, path)).catch(() => undefined);
  // A file that is named like a document and cannot be read may well be one.
  return (bytes ? DOCUMENT_KEY.test(decodeText(bytes).text) : OTHER_ENDING.test(path)) ? [path] : [];
}

/** The fault of a path that `strayDocuments` gave. `proper` is where such a document belongs. */
export function strayFault(path: string, folder: string, proper: string): UnreadableDocument {
  const found = statOf(path);
  if (found?.isFile()) {
    const fix = `rename it to ${proper}, or move it out of the directory`;
    return new UnreadableDocument(path, `looks like a ${folder}, but the store does not read it`, fix);
  }
  const what = found ? 'cannot be read' : 'leads nowhere that can be read';
  return new UnreadableDocument(path, `${what}, and may hold ${folder}s`, 'move it out of the directory');
}
