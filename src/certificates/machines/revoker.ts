import { Failure, messageOf } from '../../base/failure.js';
import type { Removal } from '../removal.js';
import type { Remover } from '../remover.js';
import { judge } from './judge.js';
import { BURST_WINDOW_MS, type Lease } from './lease.js';
import type { Machine, Machines } from './machines.js';
import { type AuditStep, type MachineProblem, unrevoked } from './reports.js';
import type { Signed } from './signed.js';

const RETRY_MS = 5000;
const RESTORED = "Consul's data went back to an earlier state";
const HOST_REMAINS = 'its host key is still there, which a destroy would have deleted';

export interface RevokerSettings {
  /** In milliseconds. */
  readonly revokeGrace: number;
  readonly revokeLimit: number;
}

/** A machine whose certificate is to be revoked, and why. */
export interface Doomed extends Machine {
  readonly signed: Signed;
  readonly reason: string;
}

interface Pending {
  readonly publicKey: string;
  /** Whether it first showed in data that had gone back. */
  readonly afterRestore: boolean;
  dueAt: number;
  /** Why the last try did nothing. */
  delay?: string;
}

/** Revokes after the grace, under the lease and within the limit, and only what a direct read confirms. */
export class Revoker {
  readonly #machines: Machines;
  readonly #remover: Remover;
  readonly #lease: Lease;
  readonly #settings: RevokerSettings;
  readonly #audit: AuditStep;
  #pending = new Map<string, Pending>();

  constructor(machines: Machines, remover: Remover, lease: Lease, settings: RevokerSettings, audit: AuditStep) {
    this.#machines = machines;
    this.#remover = remover;
    this.#lease = lease;
    this.#settings = settings;
    this.#audit = audit;
  }

  /** Takes every machine that is now to be revoked. One that is left out of a later call starts its grace again. */
  async advance(doomed: readonly Doomed[], wentBack: boolean, signal: AbortSignal): Promise<void> {
    const unheld = doomed.filter(({ signed }) => signed.held === undefined);
    this.#pending = new Map(unheld.map((machine) => [machine.certname, this.#schedule(machine, wentBack)]));
    if (unheld.length === 0 || (await this.#lease.isTaken())) return;
    const due = [...this.#pending].filter(([, { dueAt }]) => dueAt <= performance.now());
    if (due.length === 0 || !(await this.#lease.acquire())) return;

    const { revokeLimit } = this.#settings;
    const excused = [...this.#pending.values()].filter(({ delay }) => delay === HOST_REMAINS).length;
    const minutes = BURST_WINDOW_MS / 60_000;
    const isBurst = this.#lease.recent + doomed.length - excused > revokeLimit;
    const burst = isBurst ? `more machines went in ${minutes} minutes than --revoke-limit, ${revokeLimit}` : undefined;
    for (const [certname, pending] of due) {
      if (signal.aborted) break;
      if (!(await this.#lease.renew())) return;
      await this.#attempt(certname, pending, pending.afterRestore ? RESTORED : burst);
    }
    await this.#lease.release();
  }

  /** After the store could not be read, each machine gets its whole grace again. */
  restartGrace(): void {
    for (const pending of this.#pending.values()) pending.dueAt = performance.now() + this.#settings.revokeGrace;
  }

  problemOf({ certname, signed, reason }: Doomed): MachineProblem | undefined {
    const delay = signed.held ?? this.#pending.get(certname)?.delay;
    if (delay === undefined) return undefined;
    return unrevoked(certname, `${reason}, but the certificate is not revoked: ${delay}`, 'approve', 'keep');
  }

  /** An operator's go-ahead, which needs no grace and is not counted. */
  async approve(certname: string): Promise<Removal> {
    const machine = await this.#confirm(certname);
    if (machine) return this.#remove(machine);
    const fix = 'to revoke it all the same, use `puppet-enc cert revoke`';
    throw new Failure('conflict', `no revocation of ${certname} is waiting; ${fix}`);
  }

  #schedule({ certname, signed: { publicKey }, reason }: Doomed, afterRestore: boolean): Pending {
    const known = this.#pending.get(certname);
    if (known?.publicKey === publicKey) return known;
    this.#audit({ what: 'machine.revoke', name: certname, outcome: 'scheduled', reason });
    return { publicKey, afterRestore, dueAt: performance.now() + this.#settings.revokeGrace };
  }

  async #attempt(certname: string, pending: Pending, held: string | undefined): Promise<void> {
    const step = { what: 'machine.revoke', name: certname };
    const delay = (outcome: string, reason: string): void => {
      if (pending.delay !== reason) this.#audit({ ...step, outcome, reason });
      Object.assign(pending, { delay: reason, dueAt: performance.now() + RETRY_MS });
    };
    try {
      const machine = await this.#confirm(certname);
      if (machine?.signed.publicKey !== pending.publicKey || machine.signed.held !== undefined) return;
      if (held !== undefined) {
        if (await this.#machines.write(machine, { ...machine.signed, held })) delay('held', held);
      } else if (machine.declarations.length === 0 && (await this.#machines.hasHostKey(certname))) {
        delay('held', HOST_REMAINS);
      } else {
        const { outcome, fingerprint, detail } = await this.#remove(machine);
        if (outcome === 'revoked') this.#lease.countRevocation();
        this.#audit({ ...step, outcome, fingerprint, reason: `${machine.reason}: ${detail}` });
      }
    } catch (error) {
      delay(error instanceof Failure && error.kind === 'forbidden' ? 'refused' : 'failed', messageOf(error));
    }
  }

  async #confirm(certname: string): Promise<Doomed | undefined> {
    const machine = await this.#machines.read(certname);
    const { signed, declarations, fault } = machine;
    if (!signed || fault !== undefined) return undefined;
    const verdict = judge(signed, declarations);
    return verdict.action === 'revoke' ? { ...machine, signed, reason: verdict.reason } : undefined;
  }

  /** The record goes last, so that a removal that is cut short is tried again. A protected name's goes too. */
  async #remove(machine: Doomed): Promise<Removal> {
    const { certname, signed } = machine;
    const removal = await this.#remover.remove({ certname, publicKey: signed.publicKey }).catch(async (error) => {
      if (error instanceof Failure && error.kind === 'forbidden') await this.#machines.forget(machine);
      throw error;
    });
    await this.#machines.forget(machine);
    return removal;
  }
}
