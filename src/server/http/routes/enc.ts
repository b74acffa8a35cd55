import Type from 'typebox';
import { Failure } from '../../../base/failure.js';
import { parseCertname } from '../../../base/text/certname.js';
import type { Classifier, Fleet, Lookup } from '../../../classifier/classifier.js';
import { checkEnrolledAccess } from '../../../fleet/enrolled-access.js';
import type { LookupObserver } from '../../metrics/lookups.js';
import { prefersJson } from '../accept.js';
import type { Routes } from '../api.js';
import { whyFactsAreForeign } from '../asker.js';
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

export function encRoutes(classifier: Classifier, fleet: Fleet, observe: LookupObserver): Routes {
  return (api) => {
    const config = { access: { needs: ['classify'], on: 'certname' } } as const;
    api.get('/v1/enc/:certname', { config, schema }, async (request, reply) => {
      const began = performance.now();
      const certname = parseCertname(request.params.certname);
      const format = prefersJson(request.headers.accept) ? 'json' : 'yaml';
      const found = await classifier.classify(certname, format);
      if (found.enrolledIn) await checkEnrolledAccess(fleet, request.caller, 'classify', certname, found.enrolledIn);
      const foreign = found.usedFacts && whyFactsAreForeign(fleet.sources.facts, request.raw, certname);
      const lookup: Lookup = foreign ? { outcome: 'unavailable', reason: foreign } : found;
      observe(certname, lookup, performance.now() - began);
      markStale(reply, lookup.stale);
      if (lookup.outcome !== 'classified') throw new Failure(lookup.outcome, lookup.reason);
      reply.header('x-enc-warnings', lookup.warnings).header('content-type', MEDIA_TYPES[format]);
      return lookup.answer;
    });
  };
}
