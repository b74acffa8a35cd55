// The CA's own status path, so that a client written for the CA needs only another host and port.
import Type from 'typebox';
import { Failure } from '../../../base/failure.js';
import { decodeText } from '../../../base/text/decode.js';
import type { CaClient } from '../../../certificates/ca/ca-client.js';
import { parseCaName } from '../../../certificates/ca/names.js';
import type { Remover } from '../../../certificates/remover.js';
import type { Routes } from '../api.js';
import { bodyOf } from '../body.js';
import { auditedRemoval, CaNameParams, configured, findAtCa, guardParameters, onCaName } from './removals.js';

const PATH = '/puppet-ca/v1/certificate_status/:certname';

const environment = Type.Optional(Type.String({ description: 'Ignored, as the CA ignores it' }));
const guardedQuery = Type.Object({ ...guardParameters, environment });

const show = {
  config: { access: onCaName('read') },
  schema: {
    summary: "A certificate's status, in the CA's own format",
    params: CaNameParams,
    querystring: Type.Object({ environment }),
    response: { 200: Type.Unknown({ description: "The CA's reply" }) },
  },
};

const revoke = {
  bodyLimit: 4096,
  config: {
    access: onCaName('revoke'),
    action: 'certificate.revoke',
    body: { description: '`{"desired_state":"revoked"}`', types: ['application/json'] },
  } as const,
  schema: {
    summary: 'Revoke a certificate and leave it on file, as the CA does',
    description: '404 when there is no certificate to revoke, 409 for a pending request, and 403 for a wish to sign.',
    params: CaNameParams,
    querystring: Type.Object({ environment }),
    response: { 204: Type.Null({ description: 'The certificate is revoked' }) },
  },
};

const remove = {
  config: { access: onCaName('revoke'), action: 'certificate.remove' } as const,
  schema: {
    summary: "The same removal as DELETE /v1/certificates/:certname, at the CA's own path",
    params: CaNameParams,
    querystring: guardedQuery,
    response: { 204: Type.Null({ description: 'Done, or there was nothing to do' }) },
  },
};

export function puppetCaRoutes(ca: CaClient | undefined, remover: Remover | undefined): Routes {
  return (api) => {
    api.get(PATH, show, async ({ params }, reply) => {
      const json = await findAtCa(params.certname, (certname) => configured(ca).statusJson(certname));
      return reply.type('application/json').send(Buffer.from(json));
    });

    api.put(PATH, revoke, async (request, reply) => {
      const revoker = configured(remover);
      checkDesiredState(bodyOf(request), parseCaName(request.params.certname));
      await auditedRemoval(request, {}, async (certname) => {
        const removal = await revoker.remove({ certname, revokeOnly: true });
        if (removal.outcome !== 'absent' || removal.deleted_certificates === 'revoked') return removal;
        throw new Failure('unknown', `${certname}: ${removal.detail}`);
      });
      return reply.code(204).send(null);
    });

    api.delete(PATH, remove, async (request, reply) => {
      await auditedRemoval(request, request.query, (certname, guard) =>
        configured(remover).remove({ certname, ...guard }),
      );
      return reply.code(204).send(null);
    });
  };
}

function checkDesiredState(body: Buffer, certname: string): void {
  const state = desiredStateIn(body);
  if (state === 'revoked') return;
  if (state !== 'signed') throw new Failure('usage', 'the body is not understood; send {"desired_state":"revoked"}');
  const fix = 'issue an enrolment token, or run `puppetserver ca sign` on the CA';
  throw new Failure('forbidden', `this service does not sign on request, so ${certname} was not signed; ${fix}`);
}

function desiredStateIn(body: Buffer): unknown {
  try {
    return JSON.parse(decodeText(body).text).desired_state;
  } catch {
    return undefined;
  }
}
