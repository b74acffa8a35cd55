import Type from 'typebox';
import { FAILURES, Failure } from '../../../base/failure.js';
import { parseCertname } from '../../../base/text/certname.js';
import { decodeText } from '../../../base/text/decode.js';
import { type Csr, MAX_CSR_BYTES, readCsr } from '../../../certificates/ca/csr.js';
import type { Autosigner } from '../../../certificates/enrolment/autosigner.js';
import type { Routes } from '../api.js';
import { CertnameParams } from '../schemas.js';

export const DECISIONS = ['signed', 'refused', 'failed'] as const;
export type Decision = (typeof DECISIONS)[number];

const config = {
  // The caller is puppetserver, with the shim's credential. The authority to sign is the enrolment token.
  access: { needs: ['classify'], on: 'certname' },
  action: 'certificate.autosign',
  body: { description: 'The certificate request, in PEM form', types: ['text/plain'] },
} as const;

const schema = {
  summary: 'Decide whether to sign a certificate request, and spend its enrolment token if so',
  description: 'Only 200 means sign. A refusal is 403, with the reason.',
  params: CertnameParams,
  response: { 200: Type.Object({ sign: Type.Literal(true) }) },
};

export function autosignRoutes(
  autosigner: Autosigner,
  onSigning: (certname: string, csr: Csr) => Promise<void>,
  observe: (decision: Decision) => void,
): Routes {
  return (api) => {
    api.post('/v1/autosign/:certname', { config, schema, bodyLimit: MAX_CSR_BYTES }, async (request) => {
      let fingerprint: string | undefined;
      const decide = (outcome: Decision, reason?: string): void => {
        request.audit({ outcome, fingerprint, reason });
        observe(outcome);
      };
      try {
        const csr = readCsr(Buffer.isBuffer(request.body) ? decodeText(request.body).text : '');
        fingerprint = csr.fingerprint;
        const certname = parseCertname(request.params.certname);
        await autosigner.admit(certname, csr);
        await onSigning(certname, csr);
      } catch (error) {
        if (error instanceof Failure) decide(FAILURES[error.kind].status < 500 ? 'refused' : 'failed', error.message);
        else decide('failed');
        throw error;
      }
      decide('signed');
      return { sign: true as const };
    });
  };
}
