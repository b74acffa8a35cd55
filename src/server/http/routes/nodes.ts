import Type from 'typebox';
import { Decommission, type Decommissioner } from '../../../certificates/decommissioner.js';
import type { Routes } from '../api.js';
import { auditedRemoval, CaNameParams, configured, guardParameters, onCaName } from './removals.js';

const config = { access: onCaName('revoke', 'write'), action: 'node.decommission' } as const;

const schema = {
  summary: 'Decommission a node: remove its certificate, then its host key',
  description: 'With a public key or a fingerprint, the host key goes only if that certificate is found.',
  params: CaNameParams,
  querystring: Type.Object(guardParameters),
  response: { 200: Decommission },
};

export function nodeRoutes(decommissioner: Decommissioner | undefined): Routes {
  return (api) => {
    api.delete('/v1/nodes/:certname', { config, schema }, (request) =>
      auditedRemoval(request, request.query, (certname, guard) =>
        configured(decommissioner).decommission(certname, guard, request.caller.name),
      ),
    );
  };
}
