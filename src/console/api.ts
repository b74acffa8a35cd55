import { Failure, kindOfStatus, messageOf } from '../base/failure.js';
import { type Query, queryText } from './route.js';

export interface Request {
  readonly query?: Query;
  /** GET unless given, or POST with a body. */
  readonly method?: 'PUT' | 'DELETE';
  readonly body?: string | Uint8Array<ArrayBuffer> | undefined;
  readonly headers?: Readonly<Record<string, string | undefined>>;
}

/** Asks the public API, at a path relative to the page. Anything but a 2xx reply is thrown as a Failure. */
export type Ask = <Reply>(path: string, request?: Request) => Promise<Reply>;

/** With no token, the browser shows its client certificate if it has one. */
export function askAs(token: string | undefined, signal?: AbortSignal): Ask {
  return async (path, request = {}) => {
    const { query, body, method = body === undefined ? 'GET' : 'POST' } = request;
    const headers = {
      accept: 'application/json',
      ...(body !== undefined && { 'content-type': 'application/yaml' }),
      ...(token && { authorization: `Bearer ${token}` }),
      ...request.headers,
    };
    const response = await fetch(path + queryText(query), { method, headers, body, signal }).catch(() => {
      throw new Failure('unavailable', 'the service cannot be reached; check that it runs, and your network');
    });
    const reply = await response.json().catch(() => undefined);
    if (response.ok && reply) return reply;
    if (typeof reply?.detail === 'string') throw new Failure(kindOfStatus(response.status), reply.detail, reply);
    throw new Failure('unavailable', `the ${response.status} reply is not from puppet-enc; check any proxy on the way`);
  };
}

export function asFailure(error: unknown): Failure {
  return error instanceof Failure ? error : new Failure('internal', messageOf(error));
}

/** For `catch`: what does not exist is undefined. */
export function unlessUnknown(error: unknown): undefined {
  if (error instanceof Failure && error.kind === 'unknown') return undefined;
  throw error;
}

export function documentPath(kind: 'host' | 'group', name: string): string {
  return `${kind}s/${encodeURIComponent(name)}`;
}
