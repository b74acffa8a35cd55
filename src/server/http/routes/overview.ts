import type { ProblemScanner } from '../../../fleet/problems/problem-scanner.js';
import { Overview, ProblemPage, ProblemQuery } from '../../../fleet/problems/shapes.js';
import type { Documents } from '../../../store/mirror/documents.js';
import type { Routes } from '../api.js';
import { markStale } from '../schemas.js';

const config = { access: { needs: ['read'], on: 'some' } } as const;
const description = 'It covers the names that the caller may read. A failing CA gives 200, and `ca` says so.';

const overview = {
  summary: 'Hosts by environment and class, problems by kind, and the state of the store and the CA',
  description,
  response: { 200: Overview },
};
const problems = {
  summary: 'A page of what needs attention, the most urgent first',
  description,
  querystring: ProblemQuery,
  response: { 200: ProblemPage },
};

export function overviewRoutes(documents: Documents, scanner: ProblemScanner): Routes {
  return (api) => {
    api.get('/v1/overview', { config, schema: overview }, async ({ caller }, reply) => {
      const stale = await documents.settle();
      markStale(reply, stale);
      return scanner.overview(caller, stale);
    });
    api.get('/v1/problems', { config, schema: problems }, async ({ caller, query }, reply) => {
      markStale(reply, await documents.settle());
      return scanner.problems(caller, query);
    });
  };
}
