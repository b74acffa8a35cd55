import Type from 'typebox';
import { eachConcurrently } from '../../../base/async/pool.js';
import { Failure } from '../../../base/failure.js';
import { parseCertname } from '../../../base/text/certname.js';
import type { Enrolment, Enrolments } from '../../../certificates/enrolment/enrolments.js';
import { DEFAULT_TTL, readTokenRequest } from '../../../certificates/enrolment/token-request.js';
import type { Routes } from '../api.js';
import { bodyOf } from '../body.js';
import { CertnameParams } from '../schemas.js';

const PATH = '/v1/enrolments/:certname';
/** Less than a record may hold, which leaves room for its other fields. */
const MAX_REQUEST_BYTES = 8 * 1024;

const enrolment = {
  certname: Type.String(),
  state: Type.Enum(['unused', 'used', 'withdrawn', 'expired', 'invalid']),
  expires: Type.Optional(Type.String()),
  extensions: Type.Optional(Type.Record(Type.String(), Type.String())),
  any_value: Type.Optional(Type.Array(Type.String(), { description: 'Extensions that may have any value' })),
  problem: Type.Optional(Type.String({ description: 'Why the stored record is invalid' })),
};

const list = {
  config: { access: { needs: ['read'], on: 'some' } } as const,
  schema: {
    summary: "The state of each name's enrolment token, by name",
    querystring: Type.Object({
      after: Type.Optional(Type.String({ description: 'The `next` of the page before' })),
      limit: Type.Integer({ minimum: 1, maximum: 1000, default: 200 }),
    }),
    response: {
      200: Type.Object({ enrolments: Type.Array(Type.Object(enrolment)), next: Type.Optional(Type.String()) }),
    },
  },
};

const show = {
  config: { access: { needs: ['read'], on: 'certname' } } as const,
  schema: {
    summary: "The state of a name's enrolment token",
    params: CertnameParams,
    response: { 200: Type.Object(enrolment) },
  },
};

const issue = {
  bodyLimit: MAX_REQUEST_BYTES,
  config: {
    access: { needs: ['write'], on: 'certname' },
    action: 'enrolment.issue',
    body: {
      description: `Optional: \`ttl\` (default ${DEFAULT_TTL}); \`extensions\`, the trusted extensions to allow, with their values; and \`any_value\`, a list of those to allow with any value`,
      types: ['application/json', 'application/yaml'],
    },
  } as const,
  schema: {
    summary: 'Issue an enrolment token, in place of any earlier one',
    description: 'Only this reply has the token.',
    params: CertnameParams,
    response: { 201: Type.Object({ ...enrolment, token: Type.String(), csr_attributes: Type.String() }) },
  },
};

const withdraw = {
  config: { access: { needs: ['write'], on: 'certname' }, action: 'enrolment.withdraw' } as const,
  schema: {
    summary: "Withdraw a name's enrolment token for good, and delete its record",
    params: CertnameParams,
    response: { 200: Type.Object({ certname: Type.String(), outcome: Type.Enum(['withdrawn', 'removed', 'absent']) }) },
  },
};

export function enrolmentRoutes(enrolments: Enrolments): Routes {
  return (api) => {
    api.get('/v1/enrolments', list, async ({ caller, query: { after = '', limit } }) => {
      const names = (await enrolments.names()).filter((name) => name > after && caller.may('read', name));
      const page = names.slice(0, limit);
      const shown = new Map<string, Enrolment | undefined>();
      await eachConcurrently(page, 8, async (name) => shown.set(name, await enrolments.show(name)));
      const more = names.length > limit && { next: page.at(-1) };
      return { enrolments: page.flatMap((name) => shown.get(name) ?? []), ...more };
    });

    api.get(PATH, show, async (request) => {
      const certname = parseCertname(request.params.certname);
      const found = await enrolments.show(certname);
      if (found) return found;
      throw new Failure('unknown', `${certname} has no enrolment token; issue one with \`puppet-enc enrol issue\``);
    });

    api.post(PATH, issue, async (request, reply) => {
      const options = readTokenRequest(bodyOf(request));
      const issued = await enrolments.issue(parseCertname(request.params.certname), options);
      request.audit({ outcome: 'issued' });
      return reply.code(201).send(issued);
    });

    api.delete(PATH, withdraw, async (request) => {
      const certname = parseCertname(request.params.certname);
      const outcome = await enrolments.withdraw(certname);
      request.audit({ outcome });
      return { certname, outcome };
    });
  };
}
