import { messageOf } from '../../base/failure.js';
import { PP_CLI_AUTH } from '../../documents/oids.js';
import type { CaClient } from '../ca/ca-client.js';
import type { Certificate } from '../ca/certificate.js';
import type { Enrolments } from '../enrolment/enrolments.js';
import { hashToken, stampIn } from '../enrolment/token.js';
import type { Remover } from '../remover.js';
import type { Machine } from './machines.js';
import { type Recorder, soleOf } from './recorder.js';
import { type AuditStep, type MachineProblem, machineProblem } from './reports.js';
import { assignedTo, signingOf } from './signed.js';

const FIRST_PAUSE_MS = 2000;
const LONGEST_PAUSE_MS = 120_000;
/** The time that one call may spend at the CA, so that a newly upgraded fleet delays no revocation. */
const BUDGET_MS = 2000;
/** A key is recorded before the CA stores its certificate, which may take this long. */
const SIGNING_MS = 15_000;

export interface InspectorPeers {
  readonly ca: CaClient;
  readonly remover: Remover;
  readonly recorder: Recorder;
  readonly enrolments: Enrolments;
  readonly audit: AuditStep;
  isReserved(certname: string): boolean;
}

interface Inspection {
  /** What was stored when the schedule began. */
  readonly state: string;
  pauseMs: number;
  dueAt: number;
  problem?: MachineProblem;
}

/** Asks the CA about the machines that Consul alone cannot account for, less often the longer they stay so. */
export class Inspector {
  readonly #peers: InspectorPeers;
  #inspections = new Map<string, Inspection>();
  readonly #changed = new Set<string>();

  constructor(peers: InspectorPeers) {
    this.#peers = peers;
  }

  /** Says that a name's certificate may have been removed. */
  noteChange(certname: string): void {
    this.#changed.add(certname);
  }

  /** The names given to `noteChange` since the last call. */
  takeChanged(): Set<string> {
    const changed = new Set(this.#changed);
    this.#changed.clear();
    for (const certname of changed) this.#inspections.delete(certname);
    return changed;
  }

  async advance(machines: readonly Machine[], signal: AbortSignal): Promise<MachineProblem[]> {
    const scheduled = machines.map((machine) => ({ machine, inspection: this.#schedule(machine) }));
    this.#inspections = new Map(scheduled.map(({ machine, inspection }) => [machine.certname, inspection]));
    const began = performance.now();
    const due = scheduled.filter(({ inspection }) => inspection.dueAt <= began);
    for (const { machine, inspection } of due.sort((a, b) => a.inspection.dueAt - b.inspection.dueAt)) {
      if (signal.aborted || performance.now() - began > BUDGET_MS) break;
      inspection.problem = await this.#inspect(machine).catch((error: unknown) =>
        machineProblem(machine.certname, `its certificate could not be checked: ${messageOf(error)}`),
      );
      inspection.dueAt = performance.now() + inspection.pauseMs;
      inspection.pauseMs = Math.min(LONGEST_PAUSE_MS, inspection.pauseMs * 1.5);
    }
    return scheduled.flatMap(({ inspection }) => inspection.problem ?? []);
  }

  #schedule({ certname, declarations, version }: Machine): Inspection {
    const state = `${version} ${declarations.map(({ id, token, instance }) => `${id} ${token} ${instance?.id}`)}`;
    const known = this.#inspections.get(certname);
    return known?.state === state ? known : { state, pauseMs: FIRST_PAUSE_MS, dueAt: 0 };
  }

  async #inspect(machine: Machine): Promise<MachineProblem | undefined> {
    const { ca, recorder } = this.#peers;
    const { certname, signed, declarations } = machine;
    const status = await ca.status(certname);
    const certificate = status && status.state !== 'requested' ? await ca.certificate(certname) : undefined;
    if (signed) {
      if (certificate?.publicKey !== signed.publicKey && Date.now() - signed.signedAt > SIGNING_MS) {
        await recorder.forget(machine, 'the CA no longer holds its key');
      }
      return undefined;
    }
    if (certificate && status?.state === 'signed') return this.#adopt(machine, certificate);
    if (status?.state === 'requested') await this.#clearEarlierRequest(certname);
    if (!declarations.some(({ instance }) => instance)) return undefined;
    const state = (await this.#peers.enrolments.show(certname))?.state;
    if (state === undefined || state === 'unused') return undefined;
    const fix = 'rebuild it with a new token, by changing rebuild_on or replacing random_id.build, or issue one';
    return machineProblem(certname, `the machine has no certificate, and its token is ${state}; ${fix}`, 'enrol');
  }

  /** For a certificate that was signed by hand, by an older service, or before the module was upgraded. */
  async #adopt(machine: Machine, certificate: Certificate): Promise<MachineProblem | undefined> {
    const { certname } = machine;
    const declaration = soleOf(machine.declarations);
    if (!declaration?.instance) return undefined;
    if (this.#peers.isReserved(certname) || certificate.extensionOids.includes(PP_CLI_AUTH)) return undefined;
    const signing = signingOf(certificate);
    if (!declaration.instance.existing && signing.signedAt <= declaration.instance.since) {
      const summary = "the certificate is older than the declared machine, so it may be another's and is not followed";
      return machineProblem(certname, summary, 'revoke', 'keep');
    }
    await this.#peers.recorder.save(machine, assignedTo(declaration, signing), 'it was found at the CA');
    return undefined;
  }

  /** The CA refuses a new request while one waits, and a request with a superseded token will never be autosigned. */
  async #clearEarlierRequest(certname: string): Promise<void> {
    const { ca, remover, enrolments, audit } = this.#peers;
    const [request, found] = await Promise.all([ca.request(certname), enrolments.find(certname)]);
    const token = request?.challengePassword ?? '';
    if (
      !request?.fingerprint ||
      !found?.record ||
      stampIn(token) === undefined ||
      hashToken(token) === found.record.sha256
    )
      return;
    if ((await enrolments.show(certname))?.state !== 'unused') return;
    // By fingerprint, since by key it would also revoke a certificate that was signed by hand just now.
    const { outcome, fingerprint } = await remover.remove({ certname, fingerprint: request.fingerprint });
    audit({ what: 'machine.revoke', name: certname, outcome, fingerprint, reason: 'its token has been replaced' });
  }
}
