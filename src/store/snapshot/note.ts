import { readFile } from 'node:fs/promises';
import { writeAtomically } from '../../base/files/write-atomically.js';

/** A note is a small JSON file in the state directory, which the service can do without. */
export function writeNote<Note>(path: string, note: Note): Promise<void> {
  return writeAtomically(path, `${JSON.stringify(note)}\n`, 0o600);
}

export async function readNote<Note extends { readonly version: 1 }>(path: string): Promise<Note | undefined> {
  try {
    const note: Note = JSON.parse(await readFile(path, 'utf8'));
    return note.version === 1 ? note : undefined;
  } catch {
    return undefined;
  }
}
