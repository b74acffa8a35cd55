import type { Logger } from 'pino';

export interface AuditEvent {
  readonly who: string;
  /** The address that the request came from, or `unix`. */
  readonly from?: string;
  /** Such as `host.put` or `certificate.remove`. */
  readonly what: string;
  readonly name?: string;
  readonly fingerprint?: string;
  /** The groups that a preview or a dry run drew on. */
  readonly groups?: readonly string[];
  /** Such as `stored`, `read`, `revoked`, `refused` or `failed`. */
  readonly outcome: string;
  readonly reason?: string;
}

/** Records one change, refusal or bulk read. */
export type Audit = (event: AuditEvent) => void;

/** Audit lines are written whatever the log level. */
export function auditTo(log: Logger): Audit {
  const always = log.child({ audit: true }, { level: 'info' });
  return (event) => always.info(event, 'audit');
}
