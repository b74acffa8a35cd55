import type { FastifyRequest } from 'fastify';

/** The bytes that were sent; Fastify gives no body at all for an empty one. */
export function bodyOf({ body }: FastifyRequest): Buffer {
  return Buffer.isBuffer(body) ? body : Buffer.alloc(0);
}
