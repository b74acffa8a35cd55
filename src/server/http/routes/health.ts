import type { Registry } from 'prom-client';
import Type from 'typebox';
import { Failure } from '../../../base/failure.js';
import type { Mirror } from '../../../store/mirror/mirror.js';
import type { Routes } from '../api.js';
import { markStale } from '../schemas.js';

const config = { access: 'public' } as const;
const response = { 200: Type.Object({ status: Type.String() }) };
const Ready = Type.Object({
  status: Type.String(),
  loss: Type.Optional(Type.String({ description: 'Describes a sudden loss, during which the other nodes are served' })),
});

export function healthRoutes(mirror: Mirror, metrics: Registry): Routes {
  return (api) => {
    api.get('/healthz', { config, schema: { summary: 'Liveness', response } }, async () => ({ status: 'alive' }));

    const readiness = {
      summary: 'Readiness: the mirror is loaded, and no older than --max-stale',
      response: { 200: Ready },
    };
    api.get('/readyz', { config, schema: readiness }, async (_request, reply) => {
      const unreadiness = mirror.unreadiness();
      if (unreadiness !== undefined) throw new Failure('unavailable', `not ready: ${unreadiness}`);
      const stale = mirror.staleness();
      markStale(reply, stale);
      return { status: stale ? 'stale' : 'ready', loss: mirror.loss.describe() };
    });

    const exposition = { summary: 'Prometheus metrics', produces: ['text/plain'], response: { 200: Type.String() } };
    api.get('/metrics', { config, schema: exposition }, (_request, reply) => {
      reply.type(metrics.contentType);
      return metrics.metrics();
    });
  };
}
