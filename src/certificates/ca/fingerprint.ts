import { createHash } from 'node:crypto';
import { Failure } from '../../base/failure.js';
import { quoted } from '../../base/text/one-line.js';

/** `(SHA256) ` from Puppet, `sha256 Fingerprint=` from OpenSSL, and `sha256:`. */
const LABEL = /^\(?sha-?(1|256|512)\)?(\s*fingerprint)?\s*[:=]?/i;
/** The lengths of SHA-1, SHA-256 and SHA-512, which are the digests that the CA reports. */
const HEX_LENGTHS = [40, 64, 128];
/** A fingerprint in this form is returned as it is, because reformatting every one in a large CA's list is slow. */
const PUPPET_FORMAT = /^(?:[\dA-F]{2}:){31}[\dA-F]{2}$/;

/** Converts any common format to Puppet's. A partial digest is refused: it would match nothing, and look like success. */
export function parseFingerprint(given: string): string {
  if (PUPPET_FORMAT.test(given)) return given;
  const hex = hexOf(given);
  if (HEX_LENGTHS.includes(hex.length)) return formatFingerprint(hex);
  const fix = 'give a whole SHA-256, SHA-1 or SHA-512 digest in hexadecimal, as `puppet-enc cert show` prints it';
  throw new Failure('usage', `${quoted(given)} is not a fingerprint; ${fix}`);
}

/** The SHA-256 digest of a public key, in any format that `parseFingerprint` takes. The error does not repeat the input. */
export function parsePublicKey(given: string): string {
  const hex = hexOf(given);
  if (hex.length === 64) return formatFingerprint(hex);
  const fix = 'give its whole SHA-256 digest in hexadecimal, as `puppet-enc cert show` prints it';
  throw new Failure('usage', `the public key is not given as a digest; ${fix}`);
}

/** The digits of a digest, or nothing when the text is not one. */
function hexOf(given: string): string {
  const hex = given
    .trim()
    .replace(LABEL, '')
    .replace(/[\s:-]/g, '');
  return /^[\da-f]+$/i.test(hex) ? hex : '';
}

export function sha256Fingerprint(bytes: Uint8Array): string {
  return formatFingerprint(createHash('sha256').update(bytes).digest('hex'));
}

function formatFingerprint(hex: string): string {
  return hex.toUpperCase().replace(/..(?=.)/g, '$&:');
}
