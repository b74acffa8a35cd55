import type { IncomingMessage } from 'node:http';
import type { FastifyReply, FastifyRequest } from 'fastify';
import Type from 'typebox';
import { Failure } from '../../../base/failure.js';
import { parseCertname } from '../../../base/text/certname.js';
import { joinAnswer } from '../../../classifier/answer-cache.js';
import type { Classifier, Fleet, Format, Lookup } from '../../../classifier/classifier.js';
import { MAX_SENT_BYTES, readSent } from '../../../classifier/sources/sent.js';
import { checkEnrolledAccess, checkSenderAccess } from '../../../fleet/enrolled-access.js';
import type { LookupObserver } from '../../metrics/lookups.js';
import { prefersJson } from '../accept.js';
import type { Routes } from '../api.js';
import { whyFactsAreForeign } from '../asker.js';
import { bodyOf } from '../body.js';
import { CertnameParams, markStale } from '../schemas.js';

export const MEDIA_TYPES = { yaml: 'application/yaml; charset=utf-8', json: 'application/json; charset=utf-8' };

const Answer = Type.Unsafe<string | Buffer>(
  Type.Object({
    classes: Type.Record(Type.String(), Type.Unknown()),
    parameters: Type.Optional(Type.Record(Type.String(), Type.Unknown())),
    environment: Type.Optional(Type.String()),
  }),
);

const schema = {
  summary: 'The ENC answer for a node: YAML, or JSON by Accept',
  description: '404 for an unknown node, 422 for an invalid document, 503 when the answer cannot be known.',
  params: CertnameParams,
  headers: Type.Object({
    'x-enc-server': Type.Optional(
      Type.String({ description: "The puppetserver's machine name, with `; failover` if this is not its own service" }),
    ),
  }),
  response: {
    200: {
      description: 'The whole classification',
      headers: {
        'X-Enc-Warnings': Type.Integer({ description: 'How many warnings its documents have' }),
        'X-Enc-Stale': Type.Integer({ description: 'Its age in seconds, when the store could not confirm it' }),
      },
      content: { 'application/yaml': { schema: Answer }, 'application/json': { schema: Answer } },
    },
  },
};

const sendingSchema = {
  summary: 'The ENC answer for a node, by the facts and the trusted data that are sent',
  description: `${schema.description} 413 for a body over ${MAX_SENT_BYTES} bytes.`,
  params: schema.params,
  response: schema.response,
};

const sentBody = {
  description:
    '{"facts": {…}, "trusted": {…}}, each optional. `trusted` counts only if its `certname` is the node\'s. ' +
    '"provisional": true asks only for the environment in which the agent should start.',
  types: ['application/json'],
};

/** What these routes share with the fast path. */
export interface Lookups {
  readonly classifier: Classifier;
  readonly fleet: Fleet;
  readonly observe: LookupObserver;
  /** The lookups that the fast path has made and left for the route to answer, so that none is made twice. */
  readonly handedOver: WeakMap<IncomingMessage, { readonly lookup: Lookup; readonly began: number }>;
}

export function encRoutes({ classifier, fleet, observe, handedOver }: Lookups): Routes {
  const send = (reply: FastifyReply, certname: string, lookup: Lookup, began: number): string | Buffer => {
    if (lookup.enrolledIn?.length) fleet.keyless.add(certname);
    observe(certname, lookup, performance.now() - began);
    markStale(reply, lookup.stale);
    if (lookup.outcome !== 'classified') throw new Failure(lookup.outcome, lookup.reason);
    reply.header('x-enc-warnings', lookup.warnings).header('content-type', MEDIA_TYPES[formatOf(reply.request)]);
    return joinAnswer(lookup.answer);
  };
  return (api) => {
    const config = { access: { needs: ['classify'], on: 'certname' } } as const;
    api.get('/v1/enc/:certname', { config, schema }, async (request, reply) => {
      const { lookup, began = performance.now() } = handedOver.get(request.raw) ?? {};
      const certname = parseCertname(request.params.certname);
      const found = lookup ?? (await classifier.classify(certname, formatOf(request)));
      if (found.enrolledIn) await checkEnrolledAccess(fleet, request.caller, 'classify', certname, found.enrolledIn);
      const foreign = found.usedFacts && whyFactsAreForeign(fleet.sources.facts, request.raw, certname);
      return send(reply, certname, foreign ? { outcome: 'unavailable', reason: foreign } : found, began);
    });

    // Whoever supplies the facts can reach any group, which a reader of some names must not.
    const access = { needs: ['classify'], on: 'granted' } as const;
    const sending = { config: { access, body: sentBody }, schema: sendingSchema, bodyLimit: MAX_SENT_BYTES };
    api.post('/v1/enc/:certname', sending, async (request, reply) => {
      const began = performance.now();
      const certname = parseCertname(request.params.certname);
      const sent = readSent(certname, bodyOf(request));
      await checkSenderAccess(fleet, classifier, request.caller, certname, sent);
      return send(reply, certname, await classifier.classify(certname, formatOf(request), sent), began);
    });
  };
}

function formatOf({ headers }: Pick<FastifyRequest, 'headers'>): Format {
  return prefersJson(headers.accept) ? 'json' : 'yaml';
}
