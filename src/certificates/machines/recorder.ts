import { Failure, messageOf } from '../../base/failure.js';
import type { CaClient } from '../ca/ca-client.js';
import type { Csr } from '../ca/csr.js';
import { hashToken } from '../enrolment/token.js';
import type { Declaration } from './declarations.js';
import { judge } from './judge.js';
import { changedMeanwhile, type Machine, type Machines } from './machines.js';
import type { AuditStep } from './reports.js';
import { assignedTo, type Signed, signingOf } from './signed.js';

/** Keeps the record of which public key is which declared machine's. */
export class Recorder {
  readonly #machines: Machines;
  readonly #audit: AuditStep;

  constructor(machines: Machines, audit: AuditStep) {
    this.#machines = machines;
    this.#audit = audit;
  }

  /** Call it for a request that is to be signed. It never throws: a key that is missed here is found at the CA later. */
  async recordSigning(certname: string, csr: Csr): Promise<void> {
    let machine: Machine | undefined;
    try {
      machine = await this.#machines.read(certname);
      const signed = signedFor(machine.declarations, csr);
      if (signed && !(await this.save(machine, signed, 'it was autosigned'))) throw changedMeanwhile(certname);
    } catch (error) {
      if (machine) this.#audit({ what: 'machine.record', name: certname, outcome: 'failed', reason: messageOf(error) });
    }
  }

  /** Brings the record up to date with a machine that is now known, or that is declared again after a hold. */
  async update(certname: string): Promise<void> {
    const machine = await this.#machines.read(certname);
    const { signed, declarations, fault } = machine;
    if (!signed || fault !== undefined) return;
    const verdict = judge(signed, declarations);
    if (verdict.action === 'assign') {
      await this.save(machine, assignedTo(verdict.declaration, signed), 'Terraform recorded its machine');
    } else if (verdict.action !== 'revoke' && signed.held !== undefined) {
      await this.save(machine, { ...signed, held: undefined }, 'it is declared again');
    }
  }

  /** An operator's word that the name's certificate is in use: it is the declared machine's, or no longer Terraform's. */
  async keep(certname: string, ca: CaClient): Promise<'recorded' | 'forgotten'> {
    const machine = await this.#machines.read(certname);
    const { declarations, signed, version } = machine;
    if (declarations.length === 0) {
      if (version === undefined) throw new Failure('unknown', `Terraform does not declare ${certname}; check the name`);
      if (await this.#machines.forget(machine)) return 'forgotten';
      throw changedMeanwhile(certname);
    }
    const declaration = declarations.find(({ id }) => id === signed?.declaration) ?? soleOf(declarations);
    if (!declaration) throw new Failure('conflict', `several blocks declare ${certname}; remove all but one first`);
    if (!declaration.instance) {
      throw new Failure('conflict', `Terraform has recorded no machine for ${certname}; finish its apply first`);
    }
    const certificate = await ca.certificate(certname);
    if (!certificate) throw new Failure('unknown', `the CA has no certificate for ${certname}; enrol the machine`);
    if (await this.#machines.write(machine, assignedTo(declaration, signingOf(certificate)))) return 'recorded';
    throw changedMeanwhile(certname);
  }

  /** False when another service wrote the record first. */
  async save(machine: Machine, signed: Signed, cause: string): Promise<boolean> {
    if (!(await this.#machines.write(machine, signed))) return false;
    const owner = signed.instance ? `the machine ${signed.instance.id}` : 'a machine that is not recorded yet';
    const reason = `${cause}: the key ${signed.publicKey} belongs to ${owner}`;
    this.#audit({ what: 'machine.record', name: machine.certname, outcome: 'recorded', reason });
    return true;
  }

  async forget(machine: Machine, reason: string): Promise<void> {
    if (!(await this.#machines.forget(machine))) return;
    this.#audit({ what: 'machine.record', name: machine.certname, outcome: 'forgotten', reason });
  }
}

export function soleOf(declarations: readonly Declaration[]): Declaration | undefined {
  return declarations.length === 1 ? declarations[0] : undefined;
}

function signedFor(
  declarations: readonly Declaration[],
  { publicKey, challengePassword = '' }: Csr,
): Signed | undefined {
  const token = hashToken(challengePassword);
  const signing = { publicKey, signedAt: Date.now() };
  const holder = declarations.find((declaration) => declaration.token === token);
  if (!holder) {
    // The token came from `enrol issue`.
    const sole = soleOf(declarations);
    return sole && assignedTo(sole, signing);
  }
  const withToken = { ...signing, token, userData: holder.userData };
  if (holder.instance?.token === token) return assignedTo(holder, withToken);
  return { ...withToken, declaration: holder.id, previousInstance: holder.instance?.id };
}
