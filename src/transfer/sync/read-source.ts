import { readdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { eachConcurrently } from '../../base/async/pool.js';
import { codeOf, Failure, messageOf } from '../../base/failure.js';
import { decodeText } from '../../base/text/decode.js';
import {
  documentFiles,
  documentNameOf,
  readDocumentFile,
  similarFolders,
  strayDocuments,
} from '../../store/dir/files.js';
import { type DocumentFolder, UnreadableDocument } from '../../store/store.js';
import { isMarker } from '../marker.js';

const READ_WIDTH = 16;
const DATA_FILE = /^[^.].*\.(?:ya?ml|json)$/i;
/** A pipeline may have `parameters` or `environment` as a document does, but no document has one of these. */
const PIPELINE_KEY = /^(?:jobs|steps|stages|pipelines?|workflows|trigger|extends|services|build_script):/m;

/** A file that is meant as a document. One that cannot serve as such has a `fault`, with its fix, in place of bytes. */
export type SourceFile = {
  readonly folder: DocumentFolder;
  /** In lower case. */
  readonly name: string;
  /** Under the directory. */
  readonly path: string;
} & ({ readonly bytes: Buffer; readonly fault?: undefined } | { readonly fault: string });

export interface SourceTree {
  readonly directory: string;
  readonly files: readonly SourceFile[];
  readonly warnings: readonly string[];
}

/** Reads a tree that is laid out as the embedded store is, in any letter case. A misplaced document is never passed over. */
export async function readSource(directory: string): Promise<SourceTree> {
  try {
    const entries = await readdir(directory);
    const files: SourceFile[][] = [];
    const warnings: string[] = [];
    const unread = await looseDocuments(directory, entries);
    for (const folder of ['group', 'host'] as const) {
      const [spelled, twin] = entries.filter((entry) => entry.toLowerCase() === folder);
      if (twin) throw new Failure('invalid', `${directory} has both ${spelled} and ${twin}; keep one, as ${folder}`);
      files.push(await readFolder(directory, folder, spelled ?? folder));
      for (const entry of spelled ? await similarFolders(directory, spelled) : []) {
        unread.push(...(await strayDocuments(directory, entry)));
        warnings.push(`${join(directory, entry)} is not read; move any ${folder}s in it to ${spelled}`);
      }
    }
    if (unread.length > 0) {
      const which = `${join(directory, unread[0] ?? '')}${unread.length > 1 ? ` and ${unread.length - 1} more` : ''}`;
      const fix = 'move each such file into the folder host or group, or away';
      throw new Failure('invalid', `${which}: it looks like a document, but is not read; ${fix}`);
    }
    return { directory, files: files.flat(), warnings };
  } catch (error) {
    if (error instanceof UnreadableDocument) throw new Failure('invalid', error.message);
    if (error instanceof Failure) throw error;
    const fix = 'give a readable directory that has the folders host and group';
    throw new Failure('usage', `cannot read ${directory} (${messageOf(error)}); ${fix}`);
  }
}

/** The documents that lie at the top of the directory, among the repository's own files. */
async function looseDocuments(directory: string, entries: readonly string[]): Promise<string[]> {
  const loose: string[] = [];
  for (const entry of entries.filter((one) => DATA_FILE.test(one))) {
    const bytes = await readDocumentFile(join(directory, entry)).catch(() => undefined);
    if (!bytes || !PIPELINE_KEY.test(decodeText(bytes).text)) loose.push(...(await strayDocuments(directory, entry)));
  }
  return loose;
}

async function readFolder(directory: string, folder: DocumentFolder, spelled: string): Promise<SourceFile[]> {
  const found = await documentFiles(directory, spelled);
  const spellings = new Map<string, string[]>();
  for (const file of found.size > 0 ? await readdir(join(directory, spelled)).catch(() => []) : []) {
    const name = documentNameOf(file)?.toLowerCase();
    if (name !== undefined) spellings.set(name, [...(spellings.get(name) ?? []), `${spelled}/${file}`]);
  }
  const files = new Map<string, SourceFile>();
  await eachConcurrently(found, READ_WIDTH, async ([written, path]) => {
    const name = written.toLowerCase();
    const paths = spellings.get(name) ?? [];
    const fault = faultOf({ folder, name, path }, paths, `${spelled}/${name}.yaml`);
    files.set(path, { folder, name, path, ...(fault ? { fault } : await readBytes(join(directory, path))) });
  });
  return [...found.values()].flatMap((path) => files.get(path) ?? []);
}

/** `paths` are those of the proper files that have its name. */
function faultOf(
  file: Pick<SourceFile, 'folder' | 'name' | 'path'>,
  paths: readonly string[],
  proper: string,
): string | undefined {
  if (!paths.includes(file.path))
    return `it looks like a ${file.folder}, but is not read; move it to ${proper}, or away`;
  const twin = paths.find((path) => path !== file.path);
  if (twin) return `${basename(twin)} has the same name; keep one`;
  return isMarker(file) ? 'its name is reserved for the marker of an unfinished run; remove it' : undefined;
}

async function readBytes(path: string): Promise<{ bytes: Buffer } | { fault: string }> {
  try {
    const bytes = await readDocumentFile(path);
    return bytes ? { bytes } : { fault: 'it was removed while the directory was being read; run it again' };
  } catch (error) {
    if (error instanceof UnreadableDocument) return { fault: `it ${error.what}; ${error.fix}` };
    return { fault: `it cannot be read (${codeOf(error) ?? messageOf(error)}); give this user access to it` };
  }
}
