import { refuseDuplicateNames, type StateContents } from '../tfstate/find-machines.js';
import type { Member } from './member.js';

/** Every machine of the states. One with no usable name goes by its resource's address. */
export function membersOfStates(states: readonly StateContents[]): Member[] {
  refuseDuplicateNames(states, () => true);
  return states.flatMap(({ label, machines }) =>
    machines.flatMap((found): Member | [] => {
      if (found.outcome === 'skipped') return [];
      if (found.outcome === 'machine') {
        const { name, document } = found;
        return { name, meta: document.meta, classification: document, groups: document.groups };
      }
      const { resource, address, reason } = found;
      const name = found.name ?? (states.length > 1 ? `${label} ${resource}` : resource);
      return { name, meta: new Map(address === undefined ? [] : [['address', address]]), reason };
    }),
  );
}
