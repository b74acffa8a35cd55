import type { IncomingMessage } from 'node:http';
import { Failure } from '../base/failure.js';
import type { CallerTable } from './access-file.js';
import type { Gate } from './caller.js';
import type { ClientCertificates } from './client-certificates.js';
import { Grantee } from './grants.js';
import { hashToken } from './tokens.js';

export interface Credentials {
  readonly adminToken: string | undefined;
  /** Asked on each request, so that a reload reaches open connections. */
  readonly callers: (() => CallerTable) | undefined;
  readonly certificates: ClientCertificates | undefined;
}

/** A request with an Authorization header is judged by that alone; any other by its client certificate. */
export function gateFor({ adminToken, callers, certificates }: Credentials): Gate {
  if (adminToken === undefined && !callers) {
    const anonymous = new Grantee('anonymous', { read: ['*'] });
    return { open: true, identify: () => anonymous, callerWithToken: () => undefined };
  }
  const admin = new Grantee('admin', { read: ['*'], write: ['*'], revoke: ['*'] });
  const adminHash = adminToken && hashToken(adminToken);

  const callerWithToken = (token: string): Grantee | undefined => {
    const hash = hashToken(token);
    return hash === adminHash ? admin : callers?.().byTokenHash.get(hash);
  };

  const byToken = (authorization: string): Grantee => {
    const token = /^Bearer +(\S+)$/i.exec(authorization)?.[1];
    if (token === undefined) throw noCredential();
    const caller = callerWithToken(token);
    if (caller) return caller;
    throw new Failure('unauthenticated', 'the token is not known; send a valid token, or add it to the access file');
  };
  const byCertificate = (request: IncomingMessage): Grantee => {
    const certname = certificates?.nameOn(request.socket);
    if (certname === undefined) throw noCredential();
    refuseCrossSite(request, certname);
    // Every agent has a certificate from this CA, so one that is not listed gets no right.
    return callers?.().byCertname.get(certname) ?? new Grantee(`certificate ${certname}`, {});
  };
  return {
    open: false,
    callerWithToken,
    identify: (request) => {
      const { authorization } = request.headers;
      return authorization === undefined ? byCertificate(request) : byToken(authorization);
    },
  };
}

function noCredential(): Failure {
  return new Failure('unauthenticated', 'a valid token is needed; send it as "Authorization: Bearer TOKEN"');
}

/** A browser shows its certificate whichever page made the request, which it never does with a token. */
function refuseCrossSite({ method, headers }: IncomingMessage, certname: string): void {
  if (method === 'GET' || method === 'HEAD') return;
  const { origin, host, 'sec-fetch-site': site } = headers;
  const own = site === undefined ? origin === undefined || origin === `https://${host}` : site === 'same-origin';
  if (own) return;
  const fix = "make it from the service's own pages, or with a token";
  throw new Failure('forbidden', `another site asked for this change with the certificate of ${certname}; ${fix}`);
}
