import { Failure } from '../../base/failure.js';
import { quoted } from '../../base/text/one-line.js';

/** `(SHA256) ` from Puppet, `sha256 Fingerprint=` from OpenSSL, and `sha256:`. */
const LABEL = /^\(?sha-?(1|256|512)\)?(\s*fingerprint)?\s*[:=]?/i;
/** Of SHA-1, SHA-256 and SHA-512: the digests that the CA reports. */
const HEX_LENGTHS = [40, 64, 128];
/** A list of statuses has one for each node, and respelling them all is slow. */
const AS_PUPPET_SPELLS_IT = /^(?:[\dA-F]{2}:){31}[\dA-F]{2}$/;

/** Any common spelling, as Puppet's own. A part of one is refused, since it would match nothing and pass for success. */
export function parseFingerprint(given: string): string {
  if (AS_PUPPET_SPELLS_IT.test(given)) return given;
  const hex = given
    .trim()
    .replace(LABEL, '')
    .replace(/[\s:-]/g, '');
  if (/^[\da-f]+$/i.test(hex) && HEX_LENGTHS.includes(hex.length)) return spellFingerprint(hex);
  const fix = 'give a whole SHA-256, SHA-1 or SHA-512 digest in hexadecimal, as `puppet-enc cert show` prints it';
  throw new Failure('usage', `${quoted(given)} is not a fingerprint; ${fix}`);
}

export function spellFingerprint(hex: string): string {
  return hex.toUpperCase().replace(/..(?=.)/g, '$&:');
}
