/** Every way in which a request or a command can fail, with its HTTP status and its exit code. */
export const FAILURES = {
  usage: { status: 400, exitCode: 64, title: 'Bad request' },
  unauthenticated: { status: 401, exitCode: 3, title: 'Credential needed' },
  forbidden: { status: 403, exitCode: 3, title: 'Not allowed' },
  unknown: { status: 404, exitCode: 1, title: 'Not found' },
  conflict: { status: 409, exitCode: 2, title: 'Conflict' },
  changed: { status: 412, exitCode: 2, title: 'Precondition failed' },
  'too-large': { status: 413, exitCode: 2, title: 'Too large' },
  invalid: { status: 422, exitCode: 2, title: 'Invalid document' },
  internal: { status: 500, exitCode: 3, title: 'Internal error' },
  unconfigured: { status: 501, exitCode: 3, title: 'Not configured' },
  upstream: { status: 502, exitCode: 3, title: 'The Puppet server failed' },
  unavailable: { status: 503, exitCode: 3, title: 'Unavailable' },
  'upstream-timeout': { status: 504, exitCode: 3, title: 'The Puppet server did not answer' },
} as const;

export type FailureKind = keyof typeof FAILURES;

/** A failure that the user is told about. Its message names the cause and the fix, and holds no secret. */
export class Failure extends Error {
  readonly kind: FailureKind;
  /** Further members of the problem document, such as `errors`. */
  readonly members: Readonly<Record<string, unknown>>;

  constructor(kind: FailureKind, message: string, members: Readonly<Record<string, unknown>> = {}) {
    super(message);
    this.kind = kind;
    this.members = members;
  }
}

export function kindOfStatus(status: number): FailureKind {
  const kinds = Object.keys(FAILURES) as FailureKind[];
  return (
    kinds.find((kind) => FAILURES[kind].status === status) ?? (status >= 400 && status < 500 ? 'usage' : 'internal')
  );
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && error.message === '') return error.errors.map(messageOf).join('; ');
  return error instanceof Error ? error.message : String(error);
}

/** The code of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** Judged by the code alone, since the message may hold a path such as `/etc/ssl`. */
export function isTlsError(error: unknown): boolean {
  return /CERT|SSL|TLS|SIGNATURE|EPROTO/.test(codeOf(error) ?? '');
}
