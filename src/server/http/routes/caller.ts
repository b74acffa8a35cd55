import Type, { type Static } from 'typebox';
import type { Gate } from '../../../access/caller.js';
import { Grantee, type Grants } from '../../../access/grants.js';
import type { Routes } from '../api.js';

const Patterns = Type.Array(Type.String(), { description: 'Certname patterns; empty when the right is not held' });

export const CallerReply = Type.Object({
  name: Type.String(),
  open: Type.Boolean({ description: 'No credential is configured: anyone may read, and nobody may change' }),
  rights: Type.Object(
    {
      classify: Type.Optional(Type.Array(Type.String(), { description: 'Certname patterns; absent unless granted' })),
      read: Patterns,
      write: Patterns,
      revoke: Patterns,
    },
    { description: 'As granted. The read right also allows whatever classify does' },
  ),
});
export type CallerReply = Static<typeof CallerReply>;

const schema = { summary: 'Who the caller is, and its rights', response: { 200: CallerReply } };

export function callerRoutes(gate: Gate): Routes {
  return (api) => {
    api.get('/v1/caller', { config: { access: { needs: [], on: 'some' } }, schema }, async ({ caller }) => {
      const {
        classify = [],
        read = [],
        write = [],
        revoke = [],
      }: Grants = caller instanceof Grantee ? caller.grants : {};
      return {
        name: caller.name,
        open: gate.open,
        rights: {
          ...(classify.length > 0 && { classify: [...classify] }),
          read: [...read],
          write: [...write],
          revoke: [...revoke],
        },
      };
    });
  };
}
