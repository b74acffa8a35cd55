import Type from 'typebox';
import { parseCertname } from '../../../base/text/certname.js';
import type { CaClient } from '../../../certificates/ca/ca-client.js';
import type { Recorder } from '../../../certificates/machines/recorder.js';
import type { Revoker } from '../../../certificates/machines/revoker.js';
import { Removal } from '../../../certificates/removal.js';
import type { Routes } from '../api.js';
import { CertnameParams } from '../schemas.js';
import { configured } from './removals.js';

const access = { needs: ['revoke'], on: 'certname' } as const;

const approve = {
  config: { access, action: 'machine.approve' },
  schema: {
    summary: 'Revoke the certificate of a machine that Terraform no longer declares, without waiting',
    description: '409 unless its declaration has gone or names another machine.',
    params: CertnameParams,
    response: { 200: Removal },
  },
};

const keep = {
  config: { access, action: 'machine.keep' },
  schema: {
    summary: "Record a name's certificate as its declared machine's, or stop following a name that is not declared",
    params: CertnameParams,
    response: { 200: Type.Object({ certname: Type.String(), outcome: Type.Enum(['recorded', 'forgotten']) }) },
  },
};

export function machineRoutes(recorder: Recorder, revoker: Revoker | undefined, ca: CaClient | undefined): Routes {
  return (api) => {
    api.post('/v1/machines/:certname/approve', approve, async (request) => {
      const removal = await configured(revoker).approve(parseCertname(request.params.certname));
      request.audit({ outcome: removal.outcome, fingerprint: removal.fingerprint });
      return removal;
    });

    api.post('/v1/machines/:certname/keep', keep, async (request) => {
      const certname = parseCertname(request.params.certname);
      const outcome = await recorder.keep(certname, configured(ca));
      request.audit({ outcome });
      return { certname, outcome };
    });
  };
}
