import { randomUUID } from 'node:crypto';
import { RESTORE_MARKER } from '../../documents/groups/group-set.js';
import type { Entry } from '../../store/store.js';
import type { Change, Target } from '../target.js';

export function isMarker({ folder, name }: Pick<Change, 'folder' | 'name'>): boolean {
  return folder === 'group' && name === RESTORE_MARKER;
}

/**
 * A node's answer comes from its host and any number of groups, and a group with a rule can reach any node. So once a
 * group changes together with anything else, no order of single writes keeps every answer whole.
 */
export function needsMarker(changes: readonly Change[]): boolean {
  return changes.length > 1 && changes.some(({ folder }) => folder === 'group');
}

/** The write of the group that makes every lookup fail, in place of one that an earlier restore left. */
export function markerWrite(earlier: Entry | undefined): Change & { readonly after: Buffer } {
  // Every release fails all lookups for a rule that it cannot read, and quotes this one in the error.
  const text = `# Version 1. Written at ${new Date().toISOString()} by restore ${randomUUID()}.
match: "a restore has not finished"
`;
  return { folder: 'group', name: RESTORE_MARKER, before: earlier, after: Buffer.from(text) };
}

/** False when the marker is no longer the one that was written, because another restore has taken over. */
export async function removeMarker(target: Target, written: Buffer): Promise<boolean> {
  const { entries } = await target.read('group', () => undefined);
  const before = entries.find(({ name, bytes }) => name === RESTORE_MARKER && bytes.equals(written));
  return before !== undefined && target.apply({ folder: 'group', name: RESTORE_MARKER, before }, true, () => undefined);
}
