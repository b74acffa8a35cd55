import type { TypeBoxTypeProvider } from '@fastify/type-provider-typebox';
import Fastify, { type FastifyBaseLogger, LogController, type RouteOptions } from 'fastify';
import type { Logger } from 'pino';
import { auditTo } from '../../access/audit.js';
import type { Gate } from '../../access/caller.js';
import { Failure } from '../../base/failure.js';
import { renderJson } from '../../documents/yaml/json.js';
import { MAX_VALUE_BYTES } from '../../store/store.js';
import type { Api, Routes } from './api.js';
import { auditFailure, auditRequests } from './auditing.js';
import { guardRoutes } from './guard.js';
import { describeRoutes } from './openapi.js';
import { failureOf, sendProblem } from './problem.js';

/** Builds the HTTP application. It listens nowhere by itself. */
export async function buildApp(log: Logger, gate: Gate, routes: readonly Routes[]): Promise<Api> {
  const api: Api = Fastify({
    loggerInstance: log as FastifyBaseLogger,
    logController: new LogController({ disableRequestLogging: true }),
    childLoggerFactory: (logger) => logger,
    bodyLimit: MAX_VALUE_BYTES,
    routerOptions: { maxParamLength: 2048 },
    // TypeBox makes only valid schemas, and checking and optimising them would delay every start.
    ajv: { customOptions: { removeAdditional: false, validateSchema: false, meta: false, code: { optimize: false } } },
    frameworkErrors: (_error, request, reply) => {
      sendProblem(request, reply, new Failure('usage', 'the URL is malformed; percent-encode each name in it'));
    },
  }).withTypeProvider<TypeBoxTypeProvider>();

  // Bodies stay bytes, since curl labels a YAML file as a form and stored text must not be altered.
  api.removeAllContentTypeParsers();
  api.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
  // Response schemas only describe: serialising by them would round big integers and reorder maps.
  api.setSerializerCompiler(() => renderJson);
  api.setReplySerializer(renderJson);
  api.addHook('onRoute', refuseUnknownParameters);
  api.addHook('onRequest', (_request, reply, done) => {
    reply.header('cache-control', 'no-store').header('x-content-type-options', 'nosniff');
    done();
  });
  auditRequests(api, auditTo(log));
  guardRoutes(api, gate);

  api.setErrorHandler((error, request, reply) => {
    const failure = failureOf(error, request);
    auditFailure(request, failure);
    return sendProblem(request, reply, failure);
  });
  api.setNotFoundHandler((request) => {
    throw new Failure('unknown', `there is no ${request.method} route at that path; see /openapi.json`);
  });

  await describeRoutes(api);
  for (const add of routes) add(api);
  await api.ready();
  return api;
}

/** A misspelt `dry_run` or `fingerprint` must not turn a careful request into an unconditional one. */
function refuseUnknownParameters(route: RouteOptions): void {
  const querystring = route.schema?.querystring as object | undefined;
  if (!querystring && (route.method === 'GET' || route.method === 'HEAD')) return;
  const strict = { type: 'object', properties: {}, ...querystring, additionalProperties: false };
  route.schema = { ...route.schema, querystring: strict };
}
