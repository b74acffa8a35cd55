import { Gauge } from 'prom-client';
import { auditTo } from '../access/audit.js';
import { duration, wholeNumber, withDefault } from '../base/settings/kinds.js';
import type { Values } from '../base/settings/setting.js';
import type { Csr } from '../certificates/ca/csr.js';
import { Enrolments } from '../certificates/enrolment/enrolments.js';
import { Inspector } from '../certificates/machines/inspector.js';
import { BURST_WINDOW_MS, Lease } from '../certificates/machines/lease.js';
import type { IsCached } from '../certificates/machines/lost-keys.js';
import { MachineWatcher } from '../certificates/machines/machine-watcher.js';
import { Machines } from '../certificates/machines/machines.js';
import { Recorder } from '../certificates/machines/recorder.js';
import type { AuditStep, MachineProblem } from '../certificates/machines/reports.js';
import { Revoker } from '../certificates/machines/revoker.js';
import { MACHINE_KINDS } from '../fleet/problems/kinds.js';
import type { CertificatesPart } from './certificates-part.js';
import { machineRoutes } from './http/routes/machines.js';
import type { Core, Part } from './part.js';

export const machinesSettings = {
  revokeGrace: withDefault(
    'DURATION',
    'How long a machine that Terraform declared must be gone before its certificate is revoked',
    duration,
    '10s',
  ),
  revokeLimit: withDefault(
    'N',
    `The most such certificates to revoke in ${BURST_WINDOW_MS / 60_000} minutes; more wait for an operator`,
    wholeNumber(0, 10_000),
    '20',
  ),
};

export interface MachinesPart extends Part {
  /** Call it for each request that is to be signed. It never throws. */
  recordSigning(certname: string, csr: Csr): Promise<void>;
  /** Undefined while Terraform declares nothing. */
  problems(): readonly MachineProblem[] | undefined;
}

export function machinesPart(
  { store, documents, log, metrics }: Core,
  settings: Values<typeof machinesSettings>,
  certificates: CertificatesPart,
): MachinesPart {
  const { ca, remover, isReserved } = certificates;
  const writeAudit = auditTo(log);
  const audit: AuditStep = (step) => writeAudit({ who: 'puppet-enc', ...step });
  const machines = new Machines(store);
  const recorder = new Recorder(machines, audit);
  const enrolments = new Enrolments(store);
  const revoker = remover && new Revoker(machines, remover, new Lease(store), settings, audit);
  const inspector = ca && remover && new Inspector({ ca, remover, recorder, enrolments, audit, isReserved });
  const isCached: IsCached = (folder, name) => documents[`${folder}s`].get(name) !== undefined;
  const peers = { store, machines, recorder, revoker, inspector, isCached, log };
  const watcher = new MachineWatcher(peers, settings.revokeGrace);

  new Gauge({
    name: 'puppet_enc_machine_problems',
    help: 'Problems with the machines and groups that Terraform declares',
    labelNames: ['kind'],
    registers: [metrics],
    collect(): void {
      const problems = watcher.problems ?? [];
      for (const kind of MACHINE_KINDS) this.set({ kind }, problems.filter((one) => one.kind === kind).length);
    },
  });

  // Terraform declares machines only in Consul.
  const isFollowed = store.kind === 'consul';
  const stopping = new AbortController();
  if (isFollowed) {
    certificates.onRemoval((certname) => watcher.problems && inspector?.noteChange(certname));
    // Not awaited at a stop, which a silent CA would otherwise hold up.
    void watcher.run(stopping.signal);
  }
  return {
    recordSigning: async (certname, csr) => (isFollowed ? recorder.recordSigning(certname, csr) : undefined),
    problems: () => watcher.problems,
    routes: machineRoutes(recorder, revoker, ca),
    stop: async () => stopping.abort(),
  };
}
