import { hash, randomBytes } from 'node:crypto';

/** 256 random bits, after a prefix that secret scanners can look for. */
export function makeToken(): string {
  return `penc_${randomBytes(32).toString('base64url')}`;
}

/** As the access file holds it. Looking a token up by its hash also keeps the timing from revealing it. */
export function hashToken(token: string): string {
  return `sha256:${hash('sha256', token)}`;
}

/** The error never repeats the value, which may be the token itself. */
export function parseTokenHash(given: string): string {
  if (/^sha256:[\da-f]{64}$/i.test(given)) return given.toLowerCase();
  throw new Error('this is not the hash of a token; use the sha256:... value that `puppet-enc token` prints');
}
