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
  /** In ISO 8601. A request has neither. */
  readonly notBefore?: string;
  readonly notAfter?: string;
}

/** Reads one of the CA's statuses, and throws on any other shape. The serial is ignored, as JSON.parse may round it. */
export function readStatus(json: unknown): CertificateStatus {
  const fields = json as Readonly<Record<string, unknown>>;
  const state = STATES.find((known) => known === fields.state);
  if (typeof fields.name !== 'string' || !state) throw new Error('not a certificate status');
  const digests = { SHA256: fields.fingerprint, ...(fields.fingerprints as object) } as Record<string, unknown>;
  const fingerprint = parseFingerprint(String(digests.SHA256));
  const others = [digests.SHA1, digests.SHA512].filter((digest) => typeof digest === 'string');
  const altNames = fields.subject_alt_names ?? fields.dns_alt_names;
  return {
    certname: fields.name,
    state,
    fingerprint,
    fingerprints: [fingerprint, ...others.map((digest) => digest.toUpperCase())],
    altNames: Array.isArray(altNames) ? altNames.map(String) : [],
    notBefore: isoTime(fields.not_before),
    notAfter: isoTime(fields.not_after),
  };
}

/** The CA writes `2031-12-19T00:24:45UTC`. */
function isoTime(given: unknown): string | undefined {
  const ms = typeof given === 'string' ? Date.parse(given.replace(/ ?(UTC|GMT)$/, 'Z')) : Number.NaN;
  return Number.isNaN(ms) ? undefined : new Date(ms).toISOString().replace('.000Z', 'Z');
}
