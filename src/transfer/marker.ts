import { randomUUID } from 'node:crypto';
import { RESTORE_MARKER } from '../documents/groups/group-set.js';
import { bytesOf, type Content } from './content.js';
import type { Plan } from './plan.js';
import type { Change, Contents, Job, Stored } from './target.js';

export function isMarker({ folder, name }: Pick<Change, 'folder' | 'name'>): boolean {
  return folder === 'group' && name === RESTORE_MARKER;
}

export function findMarker<Bytes extends Content>(groups: Contents<Bytes>): Stored<Bytes> | undefined {
  return groups.entries.find(({ name }) => name === RESTORE_MARKER);
}

/** The write of the group that makes every lookup fail, in place of one that an earlier run left. */
export function markerWrite(job: Job, earlier: Stored | undefined): Change & { readonly after: Buffer } {
  // Every release fails all lookups for a rule that it cannot read, and quotes this one in the error.
  const text = `# Version 1. Written at ${new Date().toISOString()} by ${job} ${randomUUID()}.
match: "a ${describeJob(job)} has not finished"
`;
  return { folder: 'group', name: RESTORE_MARKER, before: earlier, after: Buffer.from(text) };
}

/** For messages: "sync of infra". */
export function describeJob(job: string): string {
  return job.replace(' ', ' of ');
}

/**
 * The plan, with what it says of a marker that it found. Removing the marker would expose whatever its run left half
 * written, so only that same command may, or one that decides every document.
 */
export async function checkTakeOver(plan: Plan): Promise<Plan> {
  if (!plan.unfinished) return plan;
  const text = (await bytesOf(plan.unfinished.bytes)).toString();
  const job = / by (sync [\w.-]+|revert) [\da-f-]{36}\.$/m.exec(text)?.[1] ?? 'restore';
  const cause = `a ${describeJob(job)} is under way or was interrupted, and every lookup fails until it has finished`;
  // A revert of one document is not the same command as the revert of the fleet that paused.
  if (plan.wholeFleet || (job === plan.job && job !== 'revert')) {
    if (plan.refusals?.length) {
      const fix = 'this run is refused, so the pause stays; do what each refusal says, and run it again';
      return { ...plan, refusals: [...plan.refusals, `${cause}; ${fix}`] };
    }
    return { ...plan, warnings: [...plan.warnings, `${cause}; this run takes its place`] };
  }
  const fix = `let it finish, run it again, or accept the store as it is by deleting group/${RESTORE_MARKER}`;
  return { ...plan, refusals: [...(plan.refusals ?? []), `${cause}; ${fix}`] };
}
