import { Counter } from 'prom-client';
import { Failure } from '../base/failure.js';
import { Autosigner, type NameCheck } from '../certificates/enrolment/autosigner.js';
import { Enrolments } from '../certificates/enrolment/enrolments.js';
import { Sweeper } from '../certificates/enrolment/sweeper.js';
import type { CertificatesPart } from './certificates-part.js';
import type { ClassificationPart } from './classification-part.js';
import { autosignRoutes, DECISIONS, type Decision } from './http/routes/autosign.js';
import { enrolmentRoutes } from './http/routes/enrolments.js';
import type { MachinesPart } from './machines-part.js';
import type { Core, Part } from './part.js';

export function enrolmentPart(
  { store, metrics, log }: Core,
  classification: ClassificationPart,
  certificates: CertificatesPart,
  machines: MachinesPart,
): Part {
  const enrolments = new Enrolments(store);
  const autosigner = new Autosigner(enrolments, nameCheck(classification, certificates));
  const sweeper = new Sweeper(enrolments.spent, log);
  const decisions = new Counter({
    name: 'puppet_enc_autosign_total',
    help: 'Certificate requests by outcome',
    labelNames: ['outcome'],
    registers: [metrics],
  });
  for (const outcome of DECISIONS) decisions.inc({ outcome }, 0);
  const observe = (outcome: Decision): void => {
    decisions.inc({ outcome });
    if (outcome === 'signed') sweeper.sweepIfDue();
  };
  return {
    routes: (api) => {
      autosignRoutes(autosigner, machines.recordSigning, observe)(api);
      enrolmentRoutes(enrolments)(api);
    },
    stop: () => sweeper.stop(),
  };
}

function nameCheck({ classifier }: ClassificationPart, certificates: CertificatesPart): NameCheck {
  return async (certname, { publicKey }) => {
    // The right to write a name must not yield the certificate, and so the rights, of a caller or of the service.
    if (certificates.isReserved(certname)) return "the name is protected, or is a caller's; sign it by hand";
    if (await certificates.revokedKeys.hasNow(certname, publicKey)) {
      return "the request's key was revoked under this name; make a new one with `puppet ssl clean`";
    }
    const admission = await classifier.admits(certname);
    if (admission.outcome === 'classified') return undefined;
    if (admission.outcome === 'unavailable') throw new Failure('unavailable', admission.reason);
    // Findings about a document can quote its values, and this reason is logged.
    const cause = admission.outcome === 'invalid' ? '`puppet-enc explain` shows the mistake' : admission.reason;
    return `the name is not classified: ${cause}`;
  };
}
