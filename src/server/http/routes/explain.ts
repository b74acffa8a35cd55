import Type from 'typebox';
import { Failure } from '../../../base/failure.js';
import { parseCertname } from '../../../base/text/certname.js';
import type { Classifier, Fleet } from '../../../classifier/classifier.js';
import { describeExplanation } from '../../../documents/groups/explanation-text.js';
import { Explanation } from '../../../documents/groups/shapes.js';
import { checkEnrolledAccess } from '../../../fleet/enrolled-access.js';
import { acceptsOnlyText } from '../accept.js';
import type { Routes } from '../api.js';
import { CertnameParams, markStale } from '../schemas.js';

const schema = {
  summary: "A node's answer, with the reason for each group and the source of each value: JSON, or text by Accept",
  description: 'It fails as /v1/enc does, and the problem then holds what is known under `explanation`.',
  params: CertnameParams,
  response: {
    200: {
      description: 'The explanation',
      content: { 'application/json': { schema: Explanation }, 'text/plain': { schema: Type.String() } },
    },
  },
};

export function explainRoutes(classifier: Classifier, fleet: Fleet): Routes {
  return (api) => {
    const config = { access: { needs: ['read'], on: 'certname' } } as const;
    api.get('/v1/explain/:certname', { config, schema }, async (request, reply) => {
      const { explanation, refused, stale } = await classifier.explain(parseCertname(request.params.certname));
      const groups = explanation.groups.map(({ name }) => name);
      if (!explanation.stored) await checkEnrolledAccess(fleet, request.caller, 'read', explanation.certname, groups);
      markStale(reply, stale);
      if (refused) throw new Failure(refused.outcome, refused.reason, { explanation });
      if (!acceptsOnlyText(request.headers.accept)) return explanation;
      reply.type('text/plain; charset=utf-8');
      return describeExplanation(explanation);
    });
  };
}
