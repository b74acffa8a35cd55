import Type from 'typebox';
import { Decommission, type Decommissioner } from '../../../certificates/decommissioner.js';
import type { Routes } from '../api.js';
import { CertnameParams } from '../schemas.js';
import { auditRemoval, configured, fingerprintParameter } from './certificates.js';

const config = { access: { needs: ['revoke', 'write'], on: 'certname' }, action: 'node.decommission' } as const;

const schema = {
  summary: 'Decommission a node: remove its certificate, then its host key',
  description: 'With a fingerprint, the host key goes only if that certificate is found.',
  params: CertnameParams,
  querystring: Type.Object(fingerprintParameter),
  response: { 200: Decommission },
};

export function nodeRoutes(decommissioner: Decommissioner | undefined): Routes {
  return (api) => {
    api.delete('/v1/nodes/:certname', { config, schema }, (request) =>
      auditRemoval(
        request,
        (certname, fingerprint) => configured(decommissioner).decommission(certname, fingerprint),
        ({ certificate, host }) => ({
          outcome: `${certificate.outcome}, host ${host}`,
          fingerprint: certificate.fingerprint,
        }),
      ),
    );
  };
}
