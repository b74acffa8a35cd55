import Type, { type Static } from 'typebox';
import { storeAcceptance } from '../../../store/mirror/loss-acceptance.js';
import type { Mirror } from '../../../store/mirror/mirror.js';
import { type Store, StoreError } from '../../../store/store.js';
import type { Routes } from '../api.js';

export const Accepted = Type.Object({
  hosts: Type.Integer({ description: 'The lost hosts that this service gave up' }),
  groups: Type.Integer(),
  unshared: Type.Optional(Type.String({ description: 'Why the other services could not be told through the store' })),
});
export type Accepted = Static<typeof Accepted>;

const config = { access: { needs: ['write'], on: 'all' }, action: 'loss.accept' } as const;
const schema = {
  summary: 'Accept a sudden loss: what has vanished from the store was meant to go',
  description: 'Nodes are classified without the lost documents from then on, by every service of the store.',
  response: { 200: Accepted },
};

export function lossRoutes(mirror: Mirror, store: Store): Routes {
  return (api) => {
    api.post('/v1/loss/accept', { config, schema }, async (request) => {
      // What is gone and not yet noticed would otherwise be a new loss straight afterwards.
      await mirror.sync('group');
      await mirror.sync('host');
      const unshared = await storeAcceptance(store).then(
        () => undefined,
        (error: unknown) => {
          if (error instanceof StoreError && error.fault === 'denied') return error.message;
          throw error;
        },
      );
      const { host, group } = mirror.loss.lost;
      const accepted = { hosts: host.size, groups: group.size, unshared };
      mirror.loss.accept();
      request.audit({ outcome: 'accepted', reason: `${accepted.hosts} hosts, ${accepted.groups} groups` });
      return accepted;
    });
  };
}
