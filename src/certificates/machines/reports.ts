/** Something about a declared machine or group that needs an operator. */
export interface MachineProblem {
  readonly kind: 'lost-key' | 'unrevoked' | 'machine';
  readonly subject: 'host' | 'group' | 'certificate' | 'service';
  readonly name: string;
  readonly summary: string;
  readonly actions: readonly ('approve' | 'keep' | 'revoke' | 'enrol')[];
}

/** Writes the audit line of a step that the service took by itself. */
export type AuditStep = (step: {
  readonly what: string;
  readonly name: string;
  readonly outcome: string;
  readonly fingerprint?: string;
  readonly reason?: string;
}) => void;

export function machineProblem(name: string, summary: string, ...actions: MachineProblem['actions']): MachineProblem {
  return { kind: 'machine', subject: 'certificate', name, summary, actions };
}

export function unrevoked(name: string, summary: string, ...actions: MachineProblem['actions']): MachineProblem {
  return { kind: 'unrevoked', subject: 'certificate', name, summary, actions };
}
