import { PP_CLI_AUTH } from '../../documents/oids.js';
import { parseFingerprint } from './fingerprint.js';

export const STATES = ['requested', 'signed', 'revoked'] as const;
export type CertificateState = (typeof STATES)[number];

/** What the CA holds under a name. */
export interface CertificateStatus {
  readonly certname: string;
  readonly state: CertificateState;
  /** SHA-256 of the certificate, or of the request. */
  readonly fingerprint: string;
  /** The SHA-256 digest, and the other digests that the CA reported. */
  readonly fingerprints: readonly string[];
  readonly altNames: readonly string[];
  /** Whether it has pp_cli_auth, which administers the CA. */
  readonly isAdministrator: boolean;
  /** It is rounded above 2^53. A request has none. */
  readonly serial?: number;
  /** In ISO 8601. A request has neither. */
  readonly notBefore?: string;
  readonly notAfter?: string;
}

/** Reads one of the CA's statuses, and throws on any other shape. */
export function readStatus(json: unknown): CertificateStatus {
  const fields = json as Readonly<Record<string, unknown>>;
  const state = STATES.find((known) => known === fields.state);
  if (typeof fields.name !== 'string' || !state) throw new Error('not a certificate status');
  const digests = { SHA256: fields.fingerprint, ...(fields.fingerprints as object) } as Record<string, unknown>;
  const fingerprint = parseFingerprint(String(digests.SHA256));
  const others = [digests.SHA1, digests.SHA512].filter((digest) => typeof digest === 'string');
  const altNames = fields.subject_alt_names ?? fields.dns_alt_names;
  const authorizations = { ...(fields.authorization_extensions as object) };
  return {
    certname: fields.name,
    state,
    fingerprint,
    fingerprints: [fingerprint, ...others.map((digest) => digest.toUpperCase())],
    altNames: Array.isArray(altNames) ? altNames.map(String) : [],
    isAdministrator: 'pp_cli_auth' in authorizations || PP_CLI_AUTH in authorizations,
    serial: typeof fields.serial_number === 'number' ? fields.serial_number : undefined,
    notBefore: isoTime(fields.not_before),
    notAfter: isoTime(fields.not_after),
  };
}

/** The CA writes `2031-12-19T00:24:45UTC`. */
function isoTime(given: unknown): string | undefined {
  const ms = typeof given === 'string' ? Date.parse(given.replace(/ ?(UTC|GMT)$/, 'Z')) : Number.NaN;
  return Number.isNaN(ms) ? undefined : new Date(ms).toISOString().replace('.000Z', 'Z');
}
