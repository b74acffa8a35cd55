import { Failure, type FailureKind } from '../../base/failure.js';
import { machineName } from '../../base/machine-name.js';
import { apiPath } from '../client/api-client.js';
import { tryNext, withFailover } from './failover.js';
import { foreignReply, isWhole, refusalIn } from './replies.js';
import type { ShimSettings } from './settings.js';

const MAX_ANSWER_BYTES = 64 * 1024 * 1024;
/** Failures that every service would repeat, so that no other is tried. */
const VERDICTS: readonly FailureKind[] = ['usage', 'unknown', 'invalid'];

export interface Answer {
  readonly bytes: Buffer;
  /** Its age, when the service could not confirm it. */
  readonly staleSeconds?: number;
}

/** A node's whole ENC answer, by the contract that enc-shim keeps in C. */
export function fetchAnswer(settings: ShimSettings, certname: string, format: 'yaml' | 'json'): Promise<Answer> {
  return withFailover<Answer>(settings, async ({ client, isFirst, timeoutMs }) => {
    // The service uses this to tell whether its facts are those of this puppetserver.
    const server = `${machineName()}${isFirst ? '' : '; failover'}`;
    const headers = { accept: `application/${format}`, connection: 'close', 'x-enc-server': server };
    const request = { headers, timeoutMs, maxBytes: MAX_ANSWER_BYTES };
    const reply = await client.exchange('GET', apiPath`/v1/enc/${certname}`, request).catch(tryNext);
    if (reply instanceof Failure) return reply;
    if (reply.status === 200 && isWhole(reply) && countIn(reply.headers['x-enc-warnings']) !== undefined) {
      return { bytes: reply.body, staleSeconds: countIn(reply.headers['x-enc-stale']) };
    }
    const refusal = refusalIn(reply, client.url);
    if (refusal && VERDICTS.includes(refusal.kind)) throw refusal;
    return refusal ?? foreignReply(reply, client.url);
  });
}

function countIn(header: string | string[] | undefined): number | undefined {
  return /^\d+$/.test(String(header)) ? Number(header) : undefined;
}
