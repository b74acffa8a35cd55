import { isUtf8 } from 'node:buffer';
import { existsSync, lstatSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { Failure } from '../../base/failure.js';
import { type Owner, writeAtomically } from '../../base/files/write-atomically.js';
import type { System } from './system.js';

const GROUP_AND_OTHERS = 0o077;

export interface FileState extends Owner {
  readonly bytes: Buffer;
  readonly mode: number;
}

/** How `--undo` finds our part of a file that is puppetserver's. */
export type Edit = 'settings' | 'block';

export interface FileChange {
  readonly path: string;
  readonly before: FileState | undefined;
  /** Undefined removes the file. */
  readonly bytes: Buffer | undefined;
  readonly mode: number;
  /** With no owner given, the file is root's, in this group or else in root's own. */
  readonly owner?: Owner | undefined;
  readonly group?: string | undefined;
  readonly edit?: Edit | undefined;
  /** Shown in place of a diff, for a secret or a program. */
  readonly summary?: string | undefined;
}

export function readState(path: string): FileState | undefined {
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found) return undefined;
  if (!found.isFile()) throw new Failure('usage', `${path} is not a file; move it away`);
  return { bytes: readFileSync(path), mode: found.mode & 0o7777, uid: found.uid, gid: found.gid };
}

/** Makes one change, unless someone has written the file since it was planned. */
export async function changeFile(system: Pick<System, 'user' | 'groupId'>, change: FileChange): Promise<void> {
  const { path, before, bytes, mode, group } = change;
  if (!isDeepStrictEqual(readState(path)?.bytes, before?.bytes)) {
    throw new Failure('changed', `${path} was changed while setup ran; run it again`);
  }
  if (!bytes) return rm(path, { force: true });
  const { uid, gid } = change.owner ?? {
    uid: (await system.user('root'))?.uid,
    gid: await system.groupId(group ?? 'root'),
  };
  if (uid === undefined || gid === undefined) throw new Failure('usage', `there is no group ${group}; create it`);
  await writeAtomically(path, bytes, mode, { uid, gid });
}

/** A change for one of our own files, or none if it has these bytes and is no more open than this mode. */
export function ownFile(
  path: string,
  content: string | Buffer,
  how: Pick<FileChange, 'mode' | 'group' | 'summary'>,
): FileChange[] {
  const [before, bytes] = [readState(path), Buffer.from(content)];
  const isRight = before?.bytes.equals(bytes) && (before.mode & ~how.mode & GROUP_AND_OTHERS) === 0;
  return isRight ? [] : [{ path: target(path), before, bytes, ...how }];
}

/** A change to one of puppetserver's files, or none if `change` leaves its text alone. */
export function editedFile(path: string, edit: Edit, change: (text: string) => string): FileChange[] {
  const before = readState(path);
  const bytes = rewrite(before?.bytes, change);
  return before?.bytes.equals(bytes)
    ? []
    : [{ path: target(path), before, bytes, mode: before?.mode ?? 0o644, owner: before, edit }];
}

/** Text that gives the same bytes again, in whatever 8-bit encoding they are. */
export function textOf(bytes: Buffer | undefined): string {
  return bytes?.toString(encodingOf(bytes)) ?? '';
}

export function rewrite(bytes: Buffer | undefined, change: (text: string) => string): Buffer {
  return Buffer.from(change(textOf(bytes)), encodingOf(bytes));
}

/** The folders down to this one that do not exist, outermost first. */
export function missingFolders(path: string): string[] {
  return existsSync(path) ? [] : [...missingFolders(dirname(path)), path];
}

function encodingOf(bytes: Buffer | undefined): BufferEncoding {
  return !bytes || isUtf8(bytes) ? 'utf8' : 'latin1';
}

/** A link stays a link. */
function target(path: string): string {
  return existsSync(path) && lstatSync(path).isSymbolicLink() ? realpathSync(path) : path;
}
