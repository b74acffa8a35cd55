import swagger from '@fastify/swagger';
import type { AccessRule } from '../../access/caller.js';
import { packageVersion } from '../../base/version.js';
import type { Api } from './api.js';
import { Problem } from './problem.js';

/** Serves /openapi.json, built from the schemas and access rules of the routes added after it. */
export async function describeRoutes(api: Api): Promise<void> {
  await api.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'puppet-enc', version: packageVersion() },
      components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
    },
    transform: ({ schema = {}, url, route }) => {
      const { access = 'public', body } = route.config ?? {};
      const failures = {
        content: { 'application/problem+json': { schema: Problem } },
        description: 'An RFC 9457 problem, or its detail as one line for a caller that accepts only YAML or text',
      };
      const described = {
        ...schema,
        description: [schema.description, describeRule(access)].filter(Boolean).join(' '),
        security: access === 'public' ? [] : [{ token: [] }],
        response: { ...(schema.response as object), default: failures },
        ...(body && { consumes: body.types, body: { type: 'string', description: body.description } }),
      };
      return { schema: described, url };
    },
  });
  api.get(
    '/openapi.json',
    { config: { access: 'public' }, schema: { summary: 'This description', response: { 200: { type: 'object' } } } },
    async () => api.swagger(),
  );
}

function describeRule(rule: AccessRule): string {
  if (rule === 'public') return 'Needs no credential.';
  const scope = {
    certname: 'for that name',
    granted: 'for that name, or read for every name',
    some: 'for at least one name',
    all: 'for every name',
  }[rule.on];
  return `Needs ${rule.needs.join(' and ')} ${scope}.`;
}
