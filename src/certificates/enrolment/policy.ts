import { timingSafeEqual } from 'node:crypto';
import { quoted } from '../../base/text/one-line.js';
import { isAuthorizationOid, isTrustedOid, PUPPET_OIDS } from '../../documents/oids.js';
import type { Csr } from '../ca/csr.js';
import { SUBJECT_ALT_NAME } from '../ca/subject.js';
import { type EnrolmentRecord, hasExpired } from './record.js';
import { hashToken, stampIn, stampOf } from './token.js';

const BY_HAND = 'ask without it, or sign the request by hand';
export const REISSUE = 'issue a new one with `puppet-enc enrol issue`, or rebuild the machine with a fresh token';

/** Returns the reason to refuse this request whatever its token, or undefined when there is none. */
export function checkRequest(certname: string, csr: Csr): string | undefined {
  if (!csr.signatureValid) return 'the request is not signed by its own key; make a new one';
  if (csr.commonName !== certname) {
    const subject = csr.commonName === undefined ? 'no single name' : quoted(csr.commonName);
    return `the request's subject is ${subject}, not ${certname}; set the agent's certname`;
  }
  for (const oid of csr.extensionOids) {
    const name = PUPPET_OIDS.get(oid) ?? quoted(oid);
    if (oid === SUBJECT_ALT_NAME) {
      // The CA adds this one name to every certificate anyway.
      if (csr.altNames.every((altName) => altName.toLowerCase() === `dns:${certname}`)) continue;
      return 'the request has alternative names other than its certname; unset dns_alt_names, or sign it by hand';
    }
    if (isAuthorizationOid(oid)) return `the request has the authorisation extension ${name}; ${BY_HAND}`;
    if (!isTrustedOid(oid)) return `the request has the extension ${name}, which is not Puppet's; ${BY_HAND}`;
  }
  if (!csr.challengePassword) return 'the request has no challenge password; put the token in csr_attributes.yaml';
  return undefined;
}

/** Returns the reason why the token does not allow this request, if any. A wrong token is told nothing more. */
export function checkToken(csr: Csr, record: EnrolmentRecord, now: number): string | undefined {
  const token = csr.challengePassword ?? '';
  if (!timingSafeEqual(Buffer.from(hashToken(token)), Buffer.from(record.sha256))) {
    return "the challenge password is not this name's enrolment token; check csr_attributes.yaml";
  }
  if (stampIn(token) !== stampOf(record.expires)) return `the token does not carry its record's expiry; ${REISSUE}`;
  if (hasExpired(record, now)) return `the token expired at ${record.expires}; ${REISSUE}`;
  for (const [name, value] of csr.extensions) {
    if (record.extensions.get(name) === value || record.anyValue.includes(name)) continue;
    const what = record.extensions.has(name) ? 'that value of the trusted extension' : 'the trusted extension';
    return `the token does not allow ${what} ${quoted(name)}; ask without it, or issue a token that does`;
  }
  return undefined;
}
