import { readdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { nearest } from '../../base/text/nearest.js';
import { place } from '../../documents/groups/problem.js';
import type { Finding } from '../../documents/types.js';
import { documentFiles, documentNameOf } from '../../store/dir/files.js';
import type { DocumentFolder } from '../../store/mirror/documents.js';
import { scan } from '../../store/scan.js';
import { DOCUMENT_FOLDERS, type Store, type UnreadableDocument } from '../../store/store.js';
import { unreadableFinding } from '../unreadable.js';
import { type Document, linkGroups, type Validation, Validator } from './validator.js';

/** Checks every host and group in a store. It throws when the store cannot be read, and never passes it as empty. */
export async function checkStore(store: Store, validator = new Validator()): Promise<Validation> {
  const groups = await readGroups(store, validator);
  const set = linkGroups(groups);
  validator.checkNames(
    'group',
    groups.map(({ name }) => name),
    (name) => store.locate('group', name),
  );
  await validator.checkGroups(set, true);
  const names: string[] = [];
  for await (const entries of scan(store, 'host', reportTo(validator, 'host'))) {
    for (const { name, bytes } of entries) {
      names.push(name);
      await validator.checkHost({ name, bytes, location: store.locate('host', name) }, set);
    }
  }
  validator.checkNames('host', names, (name) => store.locate('host', name));
  return validator.result();
}

export async function readGroups(store: Store, validator: Validator): Promise<Document[]> {
  const groups: Document[] = [];
  for await (const entries of scan(store, 'group', reportTo(validator, 'group'))) {
    groups.push(...entries.map(({ name, bytes }) => ({ name, bytes, location: store.locate('group', name) })));
  }
  return groups;
}

function reportTo(validator: Validator, kind: DocumentFolder): (name: string, error: UnreadableDocument) => void {
  return (name, error) => validator.errors.push(unreadableFinding(kind, name, error));
}

/** Warns of what the embedded store would pass over in a tree. Hidden files are not meant for it. */
export async function checkTreeFiles(root: string, validator: Validator): Promise<void> {
  const warn = (kind: DocumentFolder, path: string, finding: Finding): void => {
    validator.warnings.push(...place({ kind, name: path, location: join(root, path) }, [finding]));
  };
  const visible = async (path: string): Promise<string[]> =>
    (await readdir(path).catch(() => [])).filter((file) => !file.startsWith('.')).sort();
  for (const entry of await visible(root)) {
    const meant = DOCUMENT_FOLDERS.find((folder) => nearest(entry, [folder]) && entry !== folder);
    if (meant) warn(meant, entry, { message: 'the store ignores this folder', mend: `name it "${meant}"` });
    if (documentNameOf(entry))
      warn('host', entry, { message: 'the store ignores this file', mend: 'move it into host or group' });
  }
  for (const folder of DOCUMENT_FOLDERS) {
    const used = await documentFiles(root, folder);
    const taken = [...used.values()];
    // What looks like a document is an error, which the check of the store reports.
    const isTaken = (path: string): boolean => taken.some((one) => one === path || one.startsWith(`${path}/`));
    for (const file of await visible(join(root, folder))) {
      const winner = used.get(documentNameOf(file) ?? '');
      if (winner ? basename(winner) === file : isTaken(`${folder}/${file}`)) continue;
      const finding = winner
        ? { message: `${basename(winner)} has the same name, and is used instead`, mend: 'keep one' }
        : { message: 'the store ignores this', mend: 'name it NAME.yaml, or move it away' };
      warn(folder, join(folder, file), finding);
    }
  }
}
