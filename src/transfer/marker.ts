import { randomUUID } from 'node:crypto';
import { RESTORE_MARKER } from '../documents/groups/group-set.js';
import type { Content } from './content.js';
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
match: "a ${job} has not finished"
`;
  return { folder: 'group', name: RESTORE_MARKER, before: earlier, after: Buffer.from(text) };
}

/** The command that wrote a marker. */
export function jobOf(marker: Buffer): string {
  return / by (sync [\w.-]+|revert) [\da-f-]{36}\.$/m.exec(marker.toString())?.[1] ?? 'restore';
}
