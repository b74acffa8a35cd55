import { Failure } from '../failure.js';
import { quoted } from './one-line.js';

export const MAX_CERTNAME_LENGTH = 255;

const CERTNAME = /^[a-z0-9_][a-z0-9_.@+=:,~-]*$/i;

/** Whether a name is safe as one segment of a key, a path or a URL. Letter case is not judged. */
export function isCertname(name: string): boolean {
  return name.length <= MAX_CERTNAME_LENGTH && CERTNAME.test(name) && !name.includes('..');
}

/** The checked name in lower case, as Puppet issues it. */
export function parseCertname(name: string): string {
  if (isCertname(name)) return name.toLowerCase();
  throw new Failure(
    'usage',
    `${quoted(name)} is not a certname: use up to ${MAX_CERTNAME_LENGTH} letters, digits, dots, hyphens and ` +
      'underscores, starting with a letter or a digit',
  );
}
