import type { FastifyRequest } from 'fastify';
import Type from 'typebox';
import { Failure } from '../../../base/failure.js';
import { parseCertname } from '../../../base/text/certname.js';
import type { CaClient } from '../../../certificates/ca/ca-client.js';
import { parseFingerprint } from '../../../certificates/ca/fingerprint.js';
import { Listing, listingOf, State } from '../../../certificates/listing.js';
import { Removal } from '../../../certificates/removal.js';
import type { Remover } from '../../../certificates/remover.js';
import type { Routes } from '../api.js';
import { CertnameParams } from '../schemas.js';

export const fingerprintParameter = {
  fingerprint: Type.Optional(
    Type.String({ description: 'Act only on the certificate with this SHA-256, SHA-1 or SHA-512 digest' }),
  ),
};

const listSchema = {
  summary: "The CA's certificates and requests that the caller may read",
  querystring: Type.Object({ state: Type.Optional(State) }),
  response: { 200: Type.Object({ certificates: Type.Array(Listing) }) },
};
const showSchema = { summary: 'One certificate or request', params: CertnameParams, response: { 200: Listing } };
const removeSchema = {
  summary: 'Revoke a certificate, confirm it, and free its name',
  description: 'Safe to repeat: an absent name is success. 403 for a protected name, 502 or 504 when the CA fails.',
  params: CertnameParams,
  querystring: Type.Object(fingerprintParameter),
  response: { 200: Removal },
};
const compatibleSchema = {
  summary: "The same removal at the CA's own path",
  params: CertnameParams,
  querystring: Type.Object({
    ...fingerprintParameter,
    environment: Type.Optional(Type.String({ description: 'Ignored, as the CA ignores it' })),
  }),
  response: { 204: Type.Null({ description: 'Done, or there was nothing to do' }) },
};

type RemovalRequest = FastifyRequest<{ Params: { certname: string }; Querystring: { fingerprint?: string } }>;

export function certificateRoutes(ca: CaClient | undefined, remover: Remover | undefined): Routes {
  const remove = (request: RemovalRequest): Promise<Removal> =>
    auditRemoval(
      request,
      (certname, fingerprint) => configured(remover).remove({ certname, fingerprint }),
      (removal) => ({ outcome: removal.outcome, fingerprint: removal.fingerprint }),
    );

  return (api) => {
    const readSome = { access: { needs: ['read'], on: 'some' } } as const;
    api.get('/v1/certificates', { config: readSome, schema: listSchema }, async ({ caller, query }) => {
      const statuses = await configured(ca).statuses(query.state);
      return { certificates: statuses.filter(({ certname }) => caller.may('read', certname)).map(listingOf) };
    });

    const read = { access: { needs: ['read'], on: 'certname' } } as const;
    api.get('/v1/certificates/:certname', { config: read, schema: showSchema }, async ({ params }) => {
      const certname = parseCertname(params.certname);
      const status = await configured(ca).status(certname);
      if (status) return listingOf(status);
      throw new Failure(
        'unknown',
        `the CA has no certificate or request for ${certname}; see \`puppet-enc cert list\``,
      );
    });

    const config = { access: { needs: ['revoke'], on: 'certname' }, action: 'certificate.remove' } as const;
    api.delete('/v1/certificates/:certname', { config, schema: removeSchema }, (request) => remove(request));
    const compatible = { config, schema: compatibleSchema };
    api.delete('/puppet-ca/v1/certificate_status/:certname', compatible, async (request, reply) => {
      await remove(request);
      return reply.code(204).send(null);
    });
  };
}

export function configured<T>(needsCa: T | undefined): T {
  if (needsCa !== undefined) return needsCa;
  const fix = 'start the service with --ca-url, --ca-cert, --ca-client-cert and --ca-client-key';
  throw new Failure('unconfigured', `no Puppet CA is configured; ${fix}`);
}

/** Runs a removal and writes its audit line, which names the certificate after a failure too. */
export async function auditRemoval<T>(
  request: RemovalRequest,
  run: (certname: string, fingerprint: string | undefined) => Promise<T>,
  describe: (result: T) => Parameters<FastifyRequest['audit']>[0],
): Promise<T> {
  const given = request.query.fingerprint;
  const fingerprint = given === undefined ? undefined : parseFingerprint(given);
  try {
    const result = await run(parseCertname(request.params.certname), fingerprint);
    const event = describe(result);
    request.audit({ ...event, fingerprint: event.fingerprint ?? fingerprint });
    return result;
  } catch (error) {
    if (error instanceof Failure && typeof error.members.fingerprint === 'string') {
      const outcome = error.kind === 'forbidden' ? 'refused' : 'failed';
      request.audit({ outcome, fingerprint: error.members.fingerprint, reason: error.message });
    }
    throw error;
  }
}
