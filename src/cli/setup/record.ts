import { hash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import Type, { type Static } from 'typebox';
import Value from 'typebox/value';
import { Failure } from '../../base/failure.js';
import { writeAtomically } from '../../base/files/write-atomically.js';
import type { FileChange, FileState } from './files.js';

const VERSION = 1;

const Original = Type.Object({ base64: Type.String(), mode: Type.Integer(), uid: Type.Integer(), gid: Type.Integer() });
const RecordedFile = Type.Object({
  path: Type.String(),
  /** Absent when there was no file. */
  original: Type.Optional(Original),
  /** The SHA-256 of what was last written. Absent once the file holds an operator's edits. */
  written: Type.Optional(Type.String()),
  edit: Type.Optional(Type.Enum(['settings', 'block'])),
});
const SetupRecord = Type.Object({
  version: Type.Literal(VERSION),
  files: Type.Array(RecordedFile),
  /** The folders that were made, outermost first. */
  folders: Type.Array(Type.String()),
  /** The folders of someone else's store that were given to the service, with their earlier owners. */
  owners: Type.Optional(Type.Array(Type.Object({ path: Type.String(), uid: Type.Integer(), gid: Type.Integer() }))),
  /** Whether a unit that was installed by hand, and disabled, has been enabled. */
  enabledUnit: Type.Optional(Type.Boolean()),
  madeUser: Type.Boolean(),
  madeCertificate: Type.Boolean(),
  keepsAutosign: Type.Boolean(),
  /** The units whose files have changed since they were last started. */
  stale: Type.Array(Type.Enum(['puppet-enc', 'puppetserver'])),
});

export type RecordedFile = Static<typeof RecordedFile>;
/** What `setup` has done to a machine. It is saved before each change, so that a run that is killed can be undone. */
export type SetupRecord = Static<typeof SetupRecord>;
export type Unit = SetupRecord['stale'][number];

export const NOTHING_DONE: SetupRecord = {
  version: VERSION,
  files: [],
  folders: [],
  madeUser: false,
  madeCertificate: false,
  keepsAutosign: false,
  stale: [],
};

export function readRecord(path: string): SetupRecord | undefined {
  if (!existsSync(path)) return undefined;
  const json = parse(readFileSync(path, 'utf8'));
  if (Value.Check(SetupRecord, json)) return json;
  if (Number((json as { version?: unknown } | undefined)?.version) > VERSION) {
    throw new Failure('usage', `${path} was written by a later release of puppet-enc; install that release again`);
  }
  const fix = 'restore it from a backup, or move it away and do without --undo of the earlier runs';
  throw new Failure('usage', `${path}, the record of what setup did, is damaged; ${fix}`);
}

export function saveRecord(path: string, record: SetupRecord): Promise<void> {
  return writeAtomically(path, `${JSON.stringify(record, undefined, 2)}\n`, 0o600);
}

/** The record with one more change. A file's original is what the first change found. */
export function withChange(record: SetupRecord, { path, before, bytes, edit }: FileChange): SetupRecord {
  const known = record.files.find((file) => file.path === path);
  const found = before && {
    base64: before.bytes.toString('base64'),
    mode: before.mode,
    uid: before.uid,
    gid: before.gid,
  };
  const file = {
    path,
    original: known ? known.original : found,
    written: known && before && isEdited(known, before) ? undefined : bytes && hash('sha256', bytes),
    edit,
  };
  return { ...record, files: [...record.files.filter((other) => other !== known), file] };
}

export function originalOf({ original }: RecordedFile): FileState | undefined {
  return original && { ...original, bytes: Buffer.from(original.base64, 'base64') };
}

/** Whether a file is neither what setup found nor what it wrote. */
export function isEdited(file: RecordedFile, { bytes }: FileState): boolean {
  return hash('sha256', bytes) !== file.written && !originalOf(file)?.bytes.equals(bytes);
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
