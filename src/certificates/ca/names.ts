import { MAX_CERTNAME_LENGTH, parseCertname } from '../../base/text/certname.js';

/**
 * Checks a name that a CA may hold, and keeps its letter case. Old CAs signed names with capitals, spaces and most
 * punctuation, so this refuses only what cannot be the name of a file there.
 */
export function parseCaName(name: string): string {
  const isFileName = name.length <= MAX_CERTNAME_LENGTH && /^[^/\p{Cc}]+$/u.test(name) && !/^\.\.?$/.test(name);
  return isFileName ? name : parseCertname(name);
}

/** Whether the CA's routes for one name accept this name. For any other they answer 404, whatever the CA holds. */
export function isRoutable(certname: string): boolean {
  return /^[\w.-]+$/.test(certname);
}
