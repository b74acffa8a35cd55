import { messageOf } from '../../base/failure.js';
import { StoreError } from '../../store/store.js';
import type { Enrolments } from '../enrolment/enrolments.js';
import type { Removal } from '../removal.js';
import type { Remover } from '../remover.js';
import type { Declaration } from './declarations.js';
import type { Machine, Machines } from './machines.js';

/** How puppet-node's destroy step names itself. Either is empty when the module does not know it. */
export interface Destroyed {
  readonly instanceId: string;
  readonly declaration: string;
}

/** The removal that Terraform asks for before it destroys a machine. It spares what belongs to another block. */
export class DestroyStep {
  readonly #machines: Machines | undefined;
  readonly #remover: Remover;
  readonly #enrolments: Enrolments;

  /** A directory store has no `machines`, since Terraform declares them only in Consul. */
  constructor(machines: Machines | undefined, remover: Remover, enrolments: Enrolments) {
    this.#machines = machines;
    this.#remover = remover;
    this.#enrolments = enrolments;
  }

  async run(certname: string, destroyed: Destroyed): Promise<Removal> {
    const machine = await this.#read(certname);
    const own =
      machine.declarations.find(({ id }) => id === destroyed.declaration) ??
      machine.declarations.find(({ instance }) => instance?.id === destroyed.instanceId);
    const objection = objectionTo(machine, own);
    if (objection) return { certname, outcome: 'kept', detail: `the certificate was left alone, since ${objection}` };

    const removal = await this.#remover.remove({ certname });
    // The watcher drops a record whose key the CA no longer holds, so a failure here loses nothing.
    await this.#machines?.forget(machine).catch(() => false);
    return { ...removal, detail: removal.detail + (await this.#withdrawToken(certname, own)) };
  }

  /** A token that may not read declarations is an older set-up's, whose destroy step goes on working. */
  async #read(certname: string): Promise<Machine> {
    const undeclared = { certname, declarations: [] };
    try {
      return (await this.#machines?.read(certname)) ?? undeclared;
    } catch (error) {
      if (error instanceof StoreError && error.fault === 'denied') return undeclared;
      throw error;
    }
  }

  /** Only the token that the machine was built with: a newer one is its replacement's. Gives a clause for the reply. */
  async #withdrawToken(certname: string, own: Declaration | undefined): Promise<string> {
    try {
      const record = (await this.#enrolments.find(certname))?.record;
      if (!record || (own && own.instance?.token !== record.sha256)) return '';
      if ((await this.#enrolments.show(certname))?.state !== 'unused') return '';
      const isWithdrawn = await this.#enrolments.spent.spend(certname, record, 'withdrawn', Date.now());
      return isWithdrawn ? '; its unused token was withdrawn' : '';
    } catch (error) {
      return `; its token was NOT withdrawn: ${messageOf(error)}`;
    }
  }
}

function objectionTo({ declarations, signed }: Machine, own: Declaration | undefined): string | undefined {
  const others = declarations.filter((declaration) => declaration !== own);
  if (!signed) {
    return others.some(({ instance }) => instance)
      ? "it may be another block's machine's, under the same name"
      : undefined;
  }
  const isOthers = ({ id, instance }: Declaration): boolean =>
    id === signed.declaration || (instance !== undefined && instance.id === signed.instance?.id);
  if (others.some(isOthers)) return "it was signed for another block's machine";
  // The step keeps the address that it was built with, so it still runs after service_url is removed.
  if (own?.instance?.destroyStep === false)
    return 'the module has no service_url; it is revoked once the machine has gone';
  return undefined;
}
