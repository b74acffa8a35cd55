import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import Type from 'typebox';
import { FAILURES, Failure, kindOfStatus } from '../../base/failure.js';
import { oneLine } from '../../base/text/one-line.js';
import { acceptsOnlyText } from './accept.js';

export const Problem = Type.Object({
  type: Type.String(),
  title: Type.String(),
  status: Type.Integer(),
  detail: Type.String(),
});

export function sendProblem(request: FastifyRequest, reply: FastifyReply, failure: Failure): FastifyReply {
  const { status, title } = FAILURES[failure.kind];
  reply.code(status).header('cache-control', 'no-store').header('x-content-type-options', 'nosniff');
  if (failure.kind === 'unauthenticated') reply.header('www-authenticate', 'Bearer realm="puppet-enc"');
  if (acceptsOnlyText(request.headers.accept)) {
    return reply.type('text/plain; charset=utf-8').send(`${oneLine(failure.message)}\n`);
  }
  const problem = {
    ...failure.members,
    type: `urn:puppet-enc:${failure.kind}`,
    title,
    status,
    detail: failure.message,
  };
  return reply.type('application/problem+json; charset=utf-8').send(problem);
}

/** What the caller is told of an error. An unforeseen one is logged, and its text is kept from the caller. */
export function failureOf(error: unknown, request: FastifyRequest): Failure {
  if (error instanceof Failure) return error;
  const { statusCode = 500, message, stack, validation, validationContext } = error as FastifyError;
  if (statusCode >= 500) {
    request.log.error({ route: request.routeOptions.url, stack }, 'a request failed');
    return new Failure('internal', 'the service failed; its log has the cause');
  }
  if (statusCode === 413) {
    return new Failure('too-large', `the body is over the limit of ${request.routeOptions.bodyLimit} bytes; send less`);
  }
  const stray = validation?.[0]?.params.additionalProperty;
  const cause = typeof stray === 'string' ? `the ${validationContext} has an unknown parameter, ${stray}` : message;
  return new Failure(kindOfStatus(statusCode), `${cause}; see /openapi.json`);
}
