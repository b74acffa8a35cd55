import { Failure } from '../../base/failure.js';
import { type ApiReply, failureOfReply } from '../client/api-client.js';

/** The refusal in a reply, if it is evidently the service's own: a proxy's 404 must not pass for an unknown node. */
export function refusalIn(reply: ApiReply, url: string): Failure | undefined {
  const ours =
    reply.status >= 400 &&
    isWhole(reply) &&
    /^no-store/i.test(reply.headers['cache-control'] ?? '') &&
    /^(text\/plain|application\/problem\+json)/.test(reply.headers['content-type'] ?? '');
  return ours ? failureOfReply(reply, url) : undefined;
}

/** With no length, a cut reply would pass for a shorter one; and Puppet reads blank output as "no such node". */
export function isWhole({ headers, body }: ApiReply): boolean {
  return (
    headers['content-length'] !== undefined &&
    headers['content-encoding'] === undefined &&
    body.some((byte) => byte > 0x20)
  );
}

export function foreignReply(reply: ApiReply, url: string): Failure {
  return new Failure(
    'unavailable',
    `${url} answered ${reply.status}, which is not a reply from puppet-enc; check --url and any proxy`,
  );
}
