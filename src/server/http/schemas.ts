import type { FastifyReply } from 'fastify';
import Type from 'typebox';
import type { Staleness } from '../../store/mirror/documents.js';

export const CertnameParams = Type.Object({ certname: Type.String({ description: 'Letter case is ignored' }) });

/** Marks an answer that the store could not confirm. */
export function markStale(reply: FastifyReply, stale: Staleness | undefined): void {
  if (stale) reply.header('x-enc-stale', stale.seconds);
}
