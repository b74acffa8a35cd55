import type { FastifyRequest } from 'fastify';
import type { Audit } from '../../access/audit.js';
import { FAILURES, type Failure } from '../../base/failure.js';
import type { Api } from './api.js';

declare module 'fastify' {
  interface FastifyRequest {
    audited: boolean;
  }
}

export function auditRequests(api: Api, audit: Audit): void {
  api.decorateRequest('audited', false);
  api.decorateRequest('audit', function (this: FastifyRequest, event): void {
    const { certname, name = certname } = (this.params ?? {}) as { certname?: string; name?: string };
    this.audited = true;
    audit({
      who: this.caller?.name ?? 'unidentified',
      from: this.socket.remoteAddress ?? 'unix',
      what: this.routeOptions.config.action ?? `${this.method} ${this.routeOptions.url ?? 'unknown route'}`,
      name: name?.toLowerCase(),
      ...event,
    });
  });
}

/** Writes the audit line of a refused caller, or of a change that failed before writing its own. */
export function auditFailure(request: FastifyRequest, failure: Failure): void {
  const denied = failure.kind === 'unauthenticated' || failure.kind === 'forbidden';
  if (request.audited || !(denied || request.routeOptions.config.action)) return;
  // Findings about a document can quote its values, so only their kind is logged.
  const reason = failure.kind === 'invalid' ? FAILURES.invalid.title : failure.message;
  request.audit({ outcome: FAILURES[failure.kind].status < 500 ? 'refused' : 'failed', reason });
}
