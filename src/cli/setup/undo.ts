import { existsSync, readdirSync, rmdirSync } from 'node:fs';
import { messageOf } from '../../base/failure.js';
import type { Findings } from './choices.js';
import { restoreServerSettings } from './edit-puppet-conf.js';
import { changeFile, type FileChange, type FileState, readState, rewrite, textOf } from './files.js';
import { removeBlocks } from './marked-block.js';
import { isWithin, type Paths, SERVICE } from './paths.js';
import { isEdited, originalOf, type RecordedFile, type SetupRecord } from './record.js';
import type { System } from './system.js';
import { reloadPuppetserver } from './units.js';

export interface UndoPlan extends Findings {
  readonly record: SetupRecord;
  /** The files that get their earlier content, after copies of those with edits that would be lost. */
  readonly restored: readonly FileChange[];
  /** These go only once puppetserver has stopped using them. */
  readonly removed: readonly FileChange[];
  /** Whether the service's unit is among them. */
  readonly removesService: boolean;
  readonly reloadsPuppetserver: boolean;
}

export interface Undoing {
  readonly system: System;
  removeCertificate(): Promise<void>;
  /** Drops the record of what has now been undone. */
  forget(): Promise<void>;
}

export function planUndo(record: SetupRecord, { paths }: System): UndoPlan {
  const findings: Findings = { questions: [], notes: [] };
  const changes = record.files.toReversed().flatMap((file) => {
    const now = readState(file.path);
    if (file.edit) return now ? withoutOurEdits(file, now, paths.shim, findings) : [];
    return toOriginal(file, now, findings);
  });
  const isEarly = ({ bytes, edit }: FileChange): boolean => bytes !== undefined || edit !== undefined;
  const removed = changes.filter((change) => !isEarly(change));
  return {
    ...findings,
    record,
    restored: changes.filter(isEarly),
    removed,
    removesService: removed.some(({ path }) => path === paths.unit),
    reloadsPuppetserver: record.stale.includes('puppetserver') || changes.some(({ edit }) => edit),
  };
}

/** Every step can be repeated, so an undo that fails is finished by running it again. Gives what it could not do. */
export async function undo(plan: UndoPlan, { system, removeCertificate, forget }: Undoing): Promise<string[]> {
  const { record, restored, removed, removesService } = plan;
  const { hasSystemd, paths, run } = system;
  const left: string[] = [];
  for (const change of restored) await changeFile(system, change);
  const touchedService =
    record.stale.includes(SERVICE) || restored.some(({ path }) => isWithin(path, paths.folder) || path === paths.unit);
  if (hasSystemd && !removesService && touchedService && existsSync(paths.unit)) {
    await run('systemctl', ['daemon-reload']);
    await run('systemctl', ['restart', SERVICE]);
  }
  if (hasSystemd && plan.reloadsPuppetserver) await reloadPuppetserver(system);
  if (hasSystemd && removesService) await run('systemctl', ['disable', '--now', SERVICE]);
  if (hasSystemd && record.enabledUnit && existsSync(paths.unit)) await run('systemctl', ['disable', SERVICE]);
  for (const { path, uid, gid } of record.owners ?? []) {
    if (!existsSync(path) || !(await system.user(SERVICE))) continue;
    await run('chown', ['-hR', '--from', SERVICE, `${uid}:${gid}`, path]);
  }
  if (record.madeCertificate) {
    await removeCertificate().catch((error: unknown) => {
      left.push(
        `The service's certificate is not revoked: ${messageOf(error)}. Then run \`puppetserver ca clean --certname ${SERVICE}\`.`,
      );
    });
  }
  for (const change of removed) await changeFile(system, change);
  if (hasSystemd && removesService) await run('systemctl', ['daemon-reload']);
  await forget();
  for (const folder of record.folders.toReversed()) {
    if (existsSync(folder) && readdirSync(folder).length === 0) rmdirSync(folder);
  }
  if (record.madeUser && (await system.user(SERVICE)) && !(await system.isReady(0))) {
    for (const [program = '', ...args] of userRemoval(record, paths)) await run(program, args);
  }
  return left;
}

/** The commands that remove the user. What it owns goes to root, since the next system user may be given its id. */
export function userRemoval({ folders }: SetupRecord, { state }: Paths): string[][] {
  const owned = [...new Set([state, ...folders])].filter(existsSync);
  const outermost = owned.filter((folder) => !owned.some((other) => other !== folder && isWithin(folder, other)));
  const giveToRoot = outermost.length > 0 ? [['chown', '-hR', '--from', SERVICE, 'root:root', ...outermost]] : [];
  return [...giveToRoot, ['userdel', SERVICE]];
}

/** One of puppetserver's files keeps whatever the operator has changed in it since. */
function withoutOurEdits(file: RecordedFile, now: FileState, shim: string, { questions }: Findings): FileChange[] {
  const { path, edit } = file;
  const original = originalOf(file);
  const change = { path, before: now, mode: now.mode, owner: now, edit };
  if (!isEdited(file, now)) return original?.bytes.equals(now.bytes) ? [] : [{ ...change, bytes: original?.bytes }];
  const bytes = rewrite(now.bytes, (text) => {
    const rest = edit === 'block' ? removeBlocks(text) : restoreServerSettings(text, textOf(original?.bytes), shim);
    if (rest !== undefined) return rest;
    questions.push({
      problem: `${path} has lost one of the two comments that mark what setup added.`,
      choices: ['Remove the other comment and the added lines yourself, and run this again.'],
    });
    return text;
  });
  return bytes.equals(now.bytes) ? [] : [{ ...change, bytes }];
}

function toOriginal(file: RecordedFile, now: FileState | undefined, { notes }: Findings): FileChange[] {
  const { path } = file;
  const original = originalOf(file);
  if (now && original ? original.bytes.equals(now.bytes) && original.mode === now.mode : now === original) return [];
  const summary = original ? 'as it was before setup' : 'setup made it';
  const change = { path, before: now, bytes: original?.bytes, mode: original?.mode ?? 0, owner: original, summary };
  if (!now || !isEdited(file, now)) return [change];
  let copy = `${path}.edited`;
  for (let number = 2; readState(copy)?.bytes.equals(now.bytes) === false; number++) copy = `${path}.edited-${number}`;
  notes.push(`${path} has been edited since setup wrote it. That version is kept as ${copy}.`);
  return [
    { path: copy, before: readState(copy), bytes: now.bytes, mode: 0o600, summary: 'your edited version' },
    change,
  ];
}
