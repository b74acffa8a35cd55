import type { TypeBoxTypeProvider } from '@fastify/type-provider-typebox';
import type {
  FastifyBaseLogger,
  FastifyInstance,
  RawReplyDefaultExpression,
  RawRequestDefaultExpression,
  RawServerDefault,
} from 'fastify';
import type { AuditEvent } from '../../access/audit.js';
import type { AccessRule, Caller } from '../../access/caller.js';

export type Api = FastifyInstance<
  RawServerDefault,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  TypeBoxTypeProvider
>;

/** Adds routes. A request's body arrives as a Buffer whatever its type; a thrown Failure becomes the reply. */
export type Routes = (api: Api) => void;

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Required: a route without a rule stops start-up. */
    access?: AccessRule;
    /** The `what` of this route's audit lines, such as `host.put`. Set it on every route that changes something or reads in bulk. */
    action?: string;
    /** For the API description: what the raw body is, and its media types. */
    body?: { readonly description: string; readonly types: readonly string[] };
  }
  interface FastifyRequest {
    /** Set on every route that is not public. */
    caller: Caller;
    /**
     * Writes this request's one audit line. If a route with an `action` throws before calling it,
     * or any route refuses its caller, the line is written for it.
     */
    audit(event: Pick<AuditEvent, 'outcome'> & Partial<AuditEvent>): void;
  }
}
