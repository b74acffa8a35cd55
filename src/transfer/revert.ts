import { Failure } from '../base/failure.js';
import { isCertname } from '../base/text/certname.js';
import { counted } from '../base/text/counted.js';
import type { DocumentKey } from '../fleet/document-key.js';
import type { PastDocument, PastState } from '../fleet/history/shapes.js';
import { DOCUMENT_FOLDERS } from '../store/store.js';
import { keyOf } from './plan.js';
import type { Wanted } from './plan-documents.js';
import type { Current } from './target.js';

const NAMED_AT_MOST = 5;

/** One document, or all of them, as the history has them at a time. */
export interface Past extends PastState {
  readonly documents: readonly Wanted[];
}

/** Reads the reply of `GET /v1/history/state`. It throws unless that is whole: a missing document would be deleted. */
export function decodePast(body: Buffer, url: string): Past {
  const documents: Wanted[] = [];
  try {
    let from = body.indexOf('\n') + 1;
    const state: PastState = JSON.parse(body.toString('utf8', 0, from));
    for (let to = body.indexOf('\n', from); to >= 0; from = to + 1, to = body.indexOf('\n', from)) {
      const { folder, name, base64 }: PastDocument = JSON.parse(body.toString('utf8', from, to));
      documents.push({ folder, name, bytes: Buffer.from(base64, 'base64') });
    }
    if (state.count === documents.length) return { ...state, documents };
  } catch {
    // It is not our reply, or it was cut short, so the error below is given.
  }
  throw new Failure(
    'unavailable',
    `${url} did not send the whole past state; check --url and any proxy, and try again`,
  );
}

/**
 * What the store must hold to be as it was, and what the user must know before applying that. What did not exist then
 * is to be absent, but in a gap that is not known.
 * A document whose past was purged is never guessed at: it stops the revert, or is left as it is.
 */
export function wantedByRevert(
  past: Past,
  current: Current,
  document: DocumentKey | undefined,
  skipPurged: boolean,
): { wanted: Wanted[]; warnings: string[] } {
  const warnings = past.gaps.map(
    ({ from, time, reason }) =>
      `changes from ${from} to ${time} may be missing, because ${reason}; this uses the last versions seen before ${past.at}`,
  );
  if (past.unrecorded) warnings.push(`the latest changes may be missing from the history: ${past.unrecorded}`);
  if (past.purged.length > 0) {
    const cause = `the past of ${some(past.purged)} has been purged, so what was stored at ${past.at} is not known`;
    const fix = document ? `choose ${past.purged[0]?.time} or later` : 'add --skip-purged to revert the rest';
    if (document || !skipPurged) throw new Failure('conflict', `${cause}; ${fix}`);
    warnings.push(`${cause}, and is not put back`);
  }
  const misnamed = past.documents.filter(({ name }) => !isCertname(name));
  if (misnamed.length > 0)
    warnings.push(`a name that is not valid cannot be written, so this leaves out ${some(misnamed)}`);

  const known = new Set([...past.documents, ...past.purged].map(keyOf));
  const newer = DOCUMENT_FOLDERS.flatMap((folder) =>
    current[folder].entries
      .filter(({ name }) => !document || (folder === document.folder && name.toLowerCase() === document.name))
      .filter(({ name }) => !known.has(keyOf({ folder, name })))
      .map(({ name }) => ({ folder, name, bytes: undefined, detail: 'it did not exist then' })),
  );
  const [gap] = past.gaps;
  if (gap && newer.length > 0) {
    const cause = `whether ${some(newer)} existed at ${past.at} is not known, since that time is in a gap`;
    const fix = `choose a time before ${gap.from} or after ${gap.time}`;
    if (document) throw new Failure('conflict', `${cause}; ${fix}`);
    warnings.push(`${cause}, so nothing is deleted; to delete what is newer, ${fix}`);
  }
  warnings.push(
    'Terraform will write its own keys again at its next apply; revert their configuration too, and any files that `sync` stores',
  );
  return { wanted: [...past.documents.filter(({ name }) => isCertname(name)), ...(gap ? [] : newer)], warnings };
}

function some(documents: readonly DocumentKey[]): string {
  const others = documents.length - NAMED_AT_MOST;
  const named = documents.slice(0, NAMED_AT_MOST).map(keyOf).join(', ');
  return others > 0 ? `${named} and ${counted(others, 'other')}` : named;
}
