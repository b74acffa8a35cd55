import { createHash, randomBytes } from 'node:crypto';

/** Puppet sends the token as an ASN.1 PrintableString, which has no underscore. The 1 is the format's version. */
const TOKEN = /^enrol1-(\d{14})-[A-Za-z0-9]{32,128}$/;

/**
 * A token carries its own expiry, which its hash covers. No change to a record can then lengthen a token's life,
 * so the marker that says it was used is needed only until that time.
 */
export function makeToken(expires: string): string {
  return `enrol1-${stampOf(expires)}-${randomBytes(32).toString('hex')}`;
}

/** The expiry inside a token, as `stampOf` writes it, or undefined for any other text. */
export function stampIn(token: string): string | undefined {
  return TOKEN.exec(token)?.[1];
}

export function hashToken(token: string): string {
  return createHash('sha256').update(token).digest('hex');
}

/** A time to the second, in UTC: `2031-01-02T03:04:05Z`. */
export function formatTime(milliseconds: number): string {
  return `${new Date(milliseconds).toISOString().slice(0, 19)}Z`;
}

/** The digits of such a time, which sort as times do. */
export function stampOf(time: string): string {
  return time.replace(/\D/g, '');
}
