import { statSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { codeOf, Failure, messageOf } from '../../base/failure.js';
import { counted } from '../../base/text/counted.js';
import { isGroupName } from '../../documents/group-name.js';
import { place } from '../../documents/groups/problem.js';
import { DirStore } from '../../store/dir/dir-store.js';
import type { DocumentFolder } from '../../store/mirror/documents.js';
import type { Store } from '../../store/store.js';
import { checkStore, checkTreeFiles, readGroups } from './check-store.js';
import { type Document, linkGroups, type Validator } from './validator.js';

const DOCUMENT_ENDING = /\.(?:ya?ml|json)$/i;

export interface PathOptions {
  /** Whether documents that no `host` or `group` folder holds are groups. */
  readonly asGroups: boolean;
  /** In place of the file's own. */
  readonly name: string | undefined;
  /** Where their groups are, in place of any `group` folder beside them. */
  readonly store: Store | undefined;
  read(path: string): Promise<Buffer>;
}

/** Checks store trees, folders of documents, files and `-`. Files that share a tree are checked together. */
export async function checkPaths(paths: readonly string[], options: PathOptions, validator: Validator): Promise<void> {
  const byTree = new Map<string | undefined, string[]>();
  for (const path of new Set(paths)) {
    if (path !== '-' && ['host', 'group'].some((folder) => isDirectory(join(path, folder)))) {
      await checkTreeFiles(path, validator);
      await checkStore(new DirStore(path), validator);
      continue;
    }
    for (const file of path !== '-' && isDirectory(path) ? await filesBelow(path, validator) : [path]) {
      const tree = options.store || !folderOf(file) ? undefined : join(dirname(file), '..');
      byTree
        .set(tree, byTree.get(tree) ?? [])
        .get(tree)
        ?.push(file);
    }
  }
  for (const [tree, files] of byTree) {
    await checkFiles(files, tree === undefined ? options.store : new DirStore(tree), options, validator);
  }
}

async function checkFiles(
  files: readonly string[],
  store: Store | undefined,
  options: PathOptions,
  validator: Validator,
): Promise<void> {
  const kindOf = (file: string): DocumentFolder => (options.asGroups ? 'group' : (folderOf(file) ?? 'host'));
  const load = async (file: string): Promise<Document | undefined> => {
    const name = options.name ?? (file === '-' ? 'stdin' : basename(file).replace(DOCUMENT_ENDING, ''));
    const origin = { kind: kindOf(file), name, location: file === '-' ? 'standard input' : file };
    try {
      return { ...origin, bytes: await options.read(file) };
    } catch (error) {
      if (!(error instanceof Failure && error.kind === 'too-large')) throw error;
      const [message = '', fix = ''] = error.message.split(/; (?=[^;]*$)/);
      validator.errors.push(...place(origin, [{ message, mend: fix }]));
      return undefined;
    }
  };

  const given: Document[] = [];
  for (const file of files.filter((path) => kindOf(path) === 'group')) {
    const group = await load(file);
    if (!group) continue;
    // Outside a store, a file's name need not be the group's, nor differ from every other's.
    const loose = !store && (!isGroupName(group.name) || given.some(({ name }) => name === group.name));
    if (loose) await validator.checkGroups(linkGroups([{ ...group, name: 'unnamed' }]), false);
    else given.push(group);
  }
  const names = new Set(given.map(({ name }) => name.toLowerCase()));
  const stored = store ? (await readGroups(store, validator)).filter(({ name }) => !names.has(name.toLowerCase())) : [];
  const set = linkGroups([...stored, ...given]);
  await validator.checkGroups(set, store !== undefined, (name) => names.has(name));
  for (const file of files.filter((path) => kindOf(path) === 'host')) {
    const host = await load(file);
    if (host) await validator.checkHost(host, store && set);
  }
}

async function filesBelow(directory: string, validator: Validator): Promise<string[]> {
  const entries = await readdir(directory, { withFileTypes: true }).catch((error: unknown) => {
    throw new Failure('usage', `cannot read ${directory} (${codeOf(error) ?? messageOf(error)}); check the path`);
  });
  const files: string[][] = [];
  let skipped = 0;
  for (const entry of entries.filter(({ name }) => !name.startsWith('.'))) {
    const path = join(directory, entry.name);
    if (entry.isDirectory()) files.push(await filesBelow(path, validator));
    else if (DOCUMENT_ENDING.test(path)) files.push([path]);
    else skipped++;
  }
  if (skipped > 0)
    validator.note(`${counted(skipped, 'file')} in ${directory} skipped, not ending in .yaml, .yml or .json`);
  return files.flat().sort();
}

function folderOf(file: string): DocumentFolder | undefined {
  const folder = file === '-' ? undefined : basename(dirname(resolve(file)));
  return folder === 'host' || folder === 'group' ? folder : undefined;
}

function isDirectory(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}
