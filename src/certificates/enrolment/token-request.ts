import { Failure, messageOf } from '../../base/failure.js';
import { duration } from '../../base/settings/kinds.js';
import { type Extensions, readAnyValue, readExtensions } from './extensions.js';
import { readFields } from './fields.js';

export const DEFAULT_TTL = '24h';
const MAX_TTL_DAYS = 365;

/** The options that a caller gives for a new token. */
export interface TokenRequest {
  readonly ttlMs: number;
  readonly extensions: Extensions;
  readonly anyValue?: readonly string[];
}

/** Reads a request's body, which may be empty. */
export function readTokenRequest(body: Uint8Array): TokenRequest {
  try {
    const fields = readFields(body, ['ttl', 'extensions', 'any_value']);
    const ttl = fields.get('ttl') ?? DEFAULT_TTL;
    const ttlMs = typeof ttl === 'object' ? 0 : duration(`${ttl}`);
    if (ttlMs < 1000 || ttlMs > MAX_TTL_DAYS * 86_400_000) {
      throw new Error(`the ttl is out of range; use from 1s to ${MAX_TTL_DAYS}d`);
    }
    const extensions = readExtensions(fields.get('extensions'));
    const anyValue = readAnyValue(fields.get('any_value'), extensions);
    return { ttlMs, extensions, ...(anyValue.length > 0 && { anyValue }) };
  } catch (error) {
    throw new Failure('usage', `the request for a token is refused: ${messageOf(error)}`);
  }
}
