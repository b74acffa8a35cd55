import Type from 'typebox';
import type { CaClient } from '../../../certificates/ca/ca-client.js';
import { isGuarded } from '../../../certificates/guard.js';
import { Listing, listingOf, State } from '../../../certificates/listing.js';
import type { DestroyStep } from '../../../certificates/machines/destroy-step.js';
import { Removal } from '../../../certificates/removal.js';
import type { Remover } from '../../../certificates/remover.js';
import type { Routes } from '../api.js';
import { auditedRemoval, CaNameParams, configured, findAtCa, guardParameters, onCaName } from './removals.js';

const list = {
  config: { access: { needs: ['read'], on: 'some' } } as const,
  schema: {
    summary: "The CA's certificates and requests that the caller may read",
    querystring: Type.Object({ state: Type.Optional(State) }),
    response: { 200: Type.Object({ certificates: Type.Array(Listing) }) },
  },
};

const show = {
  config: { access: onCaName('read') },
  schema: { summary: 'One certificate or request', params: CaNameParams, response: { 200: Listing } },
};

const remove = {
  config: { access: onCaName('revoke'), action: 'certificate.remove' } as const,
  schema: {
    summary: 'Revoke a certificate, confirm it, and free its name',
    description:
      'Safe to repeat: an absent name is success. 403 for a protected name, 409 for a fingerprint after a renewal, ' +
      'and 502 or 504 when the CA fails.',
    params: CaNameParams,
    querystring: Type.Object({
      ...guardParameters,
      instance_id: Type.Optional(
        Type.String({
          description:
            "Marks puppet-node's destroy step, which spares another block's certificate and withdraws an unused token",
        }),
      ),
      declaration: Type.Optional(Type.String({ description: "That block's id in Consul" })),
    }),
    response: { 200: Removal },
  },
};

export function certificateRoutes(
  ca: CaClient | undefined,
  remover: Remover | undefined,
  destroyStep: DestroyStep | undefined,
  isReserved: (certname: string) => boolean,
): Routes {
  return (api) => {
    api.get('/v1/certificates', list, async ({ caller, query }) => {
      const statuses = await configured(ca).statuses(query.state);
      const readable = statuses.filter(({ certname }) => caller.may('read', certname.toLowerCase()));
      return { certificates: readable.map(listingOf) };
    });

    api.get('/v1/certificates/:certname', show, async ({ params }) => {
      const status = await findAtCa(params.certname, (certname) => configured(ca).status(certname));
      const isProtected = status.isAdministrator || isReserved(status.certname.toLowerCase());
      return {
        ...listingOf(status),
        public_key: await configured(ca).publicKey(status),
        ...(isProtected && { protected: true }),
      };
    });

    api.delete('/v1/certificates/:certname', remove, (request) =>
      auditedRemoval(request, request.query, (certname, guard) => {
        const { instance_id: instanceId, declaration = '' } = request.query;
        if (instanceId === undefined || isGuarded(guard)) return configured(remover).remove({ certname, ...guard });
        return configured(destroyStep).run(certname.toLowerCase(), { instanceId, declaration });
      }),
    );
  };
}
