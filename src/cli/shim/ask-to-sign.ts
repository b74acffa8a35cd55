import { Failure } from '../../base/failure.js';
import { type ApiReply, apiPath } from '../client/api-client.js';
import { tryNext, withFailover } from './failover.js';
import { foreignReply, refusalIn } from './replies.js';
import type { ShimSettings } from './settings.js';

const MAX_REPLY_BYTES = 1024 * 1024;

/**
 * Returns only if the service says to sign. An enrolment token is single-use, so the request goes only to a service
 * that has just shown itself alive, and is sent again only after the service's own 503 or 401.
 */
export async function askToSign(settings: ShimSettings, certname: string, csr: Buffer): Promise<void> {
  await withFailover(settings, async ({ client, timeoutMs, leftMs }) => {
    const probe = { headers: { connection: 'close' }, timeoutMs, maxBytes: MAX_REPLY_BYTES };
    const alive = await client.exchange('GET', '/healthz', probe).catch(tryNext);
    if (alive instanceof Failure) return alive;
    if (alive.status >= 500) return foreignReply(alive, client.url);

    const headers = { ...probe.headers, 'content-type': 'application/x-pem-file' };
    const request = { ...probe, headers, body: csr, timeoutMs: leftMs() };
    const reply = await client.exchange('POST', apiPath`/v1/autosign/${certname}`, request);
    const refusal = refusalIn(reply, client.url);
    if (refusal && (reply.status === 503 || reply.status === 401)) return refusal;
    if (saysSign(reply)) return true;
    throw refusal ?? foreignReply(reply, client.url);
  });
}

function saysSign(reply: ApiReply): boolean {
  try {
    return reply.status === 200 && JSON.parse(reply.body.toString()).sign === true;
  } catch {
    return false;
  }
}
