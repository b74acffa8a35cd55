import type { IncomingMessage } from 'node:http';

export type Right = 'classify' | 'read' | 'write' | 'revoke';

export interface Caller {
  /** For the audit log. */
  readonly name: string;
  may(right: Right, certname: string): boolean;
  /** As `may`, but only by a grant of that very right, and not of one that includes it. */
  wasGranted(right: Right, certname: string): boolean;
  /** Whether the right is held for at least one name. */
  maySome(right: Right): boolean;
  /** Whether the right is held with no limit on names. */
  mayAll(right: Right): boolean;
  /** The certname patterns for which the right is held. */
  patterns(right: Right): readonly string[];
}

/**
 * Who may use a route. `certname` needs the rights for the route's `:certname`; `all` needs them for every name;
 * `some` needs them for any name, and leaves the handler to show the caller only its own.
 * `granted` needs a grant of those very rights for `:certname`, or else rights that include them for every name.
 */
export type AccessRule =
  | 'public'
  | {
      readonly needs: readonly Right[];
      readonly on: 'certname' | 'granted' | 'some' | 'all';
      /** Checks `:certname` in place of `parseCertname`, and returns it in lower case. */
      readonly parseName?: (name: string) => string;
    };

export interface Gate {
  /** No credential is configured: anyone may read, nobody may change anything, and the service stays local. */
  readonly open: boolean;
  /** Throws an `unauthenticated` or `forbidden` Failure for a request that names no known caller. */
  identify(request: IncomingMessage): Caller;
  callerWithToken(token: string): Caller | undefined;
}
