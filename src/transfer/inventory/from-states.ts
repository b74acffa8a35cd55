import { refuseNamesakes, type StateContents } from '../tfstate/find-machines.js';
import type { Member } from './member.js';

/** Every machine of the states. One with no usable name goes by its resource's address. */
export function membersOfStates(stateContents: readonly StateContents[]): Member[] {
  refuseNamesakes(stateContents, () => true);
  return stateContents.flatMap(({ label, sightings }) =>
    sightings.flatMap((sighting): Member | [] => {
      if (sighting.outcome === 'skipped') return [];
      if (sighting.outcome === 'machine') {
        const { name, document } = sighting;
        return { name, meta: document.meta, classification: document, groups: document.groups };
      }
      const { resource, address, reason } = sighting;
      const name = sighting.name ?? (stateContents.length > 1 ? `${label} ${resource}` : resource);
      return { name, meta: new Map(address === undefined ? [] : [['address', address]]), reason };
    }),
  );
}
