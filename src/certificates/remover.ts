import { KeyedMutex } from '../base/async/keyed-mutex.js';
import { Failure } from '../base/failure.js';
import type { CertificateStatus } from './ca/status.js';
import type { NameFinder } from './name-finder.js';
import { describeRemoval, type Removal, type RemovalOutcome } from './removal.js';
import { type RemovalContext, type RemovalRequest, RemovalSteps } from './removal-steps.js';

export type { RemovalRequest };

export interface RemoverOptions extends RemovalContext {
  readonly names: NameFinder;
  onEnded(certname: string, outcome: RemovalOutcome | 'refused' | 'failed'): void;
}

/** Removes a name's certificate or request. The removals of one name run one at a time. */
export class Remover {
  readonly #options: RemoverOptions;
  readonly #mutex = new KeyedMutex();

  constructor(options: RemoverOptions) {
    this.#options = options;
  }

  /**
   * With a guard, the outcome `kept` means that another machine holds the name. A Failure has the member
   * `fingerprint` once that is known.
   */
  remove(request: RemovalRequest): Promise<Removal> {
    const { names, protection, onEnded } = this.#options;
    const lowerCase = request.certname.toLowerCase();
    return this.#mutex.run(lowerCase, async () => {
      let status: CertificateStatus | undefined;
      try {
        protection.enforce(request.certname);
        const found = await names.find(request.certname);
        status = found.status;
        const result = await new RemovalSteps(this.#options, request, found.certname).run(status);
        const warnings = [found.warning ?? [], result.warnings ?? []].flat();
        onEnded(lowerCase, result.outcome);
        return describeRemoval({ ...result, warnings }, { staysOnFile: request.revokeOnly });
      } catch (error) {
        onEnded(lowerCase, error instanceof Failure && error.kind === 'forbidden' ? 'refused' : 'failed');
        if (!(error instanceof Failure)) throw error;
        throw new Failure(error.kind, error.message, { ...error.members, fingerprint: status?.fingerprint });
      }
    });
  }
}
