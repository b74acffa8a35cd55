import { type Extensions, readAnyValue, readExtensions } from './extensions.js';
import { readFields } from './fields.js';
import { formatTime } from './token.js';

/** What is stored at `enrolment/<certname>`. terraform/puppet-node writes the same format. */
export interface EnrolmentRecord {
  /** Of the token, in hexadecimal. */
  readonly sha256: string;
  /** As `formatTime` writes it. */
  readonly expires: string;
  readonly extensions: Extensions;
  /** The extensions that may have any value, such as one that the machine learns only at boot. */
  readonly anyValue: readonly string[];
}

/** Throws an error that names the fault and its fix. */
export function readRecord(bytes: Uint8Array): EnrolmentRecord {
  const fields = readFields(bytes, ['version', 'sha256', 'expires', 'extensions', 'any_value']);
  const version = fields.get('version');
  if (version !== 1n && version !== 2n) {
    throw new Error('its version is not 1 or 2; upgrade puppet-enc, or issue a new token');
  }
  if (version === 1n && fields.has('any_value')) throw new Error('any_value needs version 2; issue a new token');
  const [sha256, expires] = [fields.get('sha256'), fields.get('expires')];
  if (typeof sha256 !== 'string' || !/^[\da-f]{64}$/i.test(sha256)) {
    throw new Error('its sha256 is not 64 hexadecimal digits; issue a new token');
  }
  if (typeof expires !== 'string' || Number.isNaN(Date.parse(expires)) || formatTime(Date.parse(expires)) !== expires) {
    throw new Error('its expires is not a time such as 2031-01-02T03:04:05Z; issue a new token');
  }
  const extensions = readExtensions(fields.get('extensions'));
  const anyValue = readAnyValue(fields.get('any_value'), extensions);
  return { sha256: sha256.toLowerCase(), expires, extensions, anyValue };
}

/** Only a record that needs version 2 gets it, because a service that knows only version 1 refuses it. */
export function renderRecord({ sha256, expires, extensions, anyValue }: EnrolmentRecord): Buffer {
  const first = { version: 1, sha256, expires, extensions: Object.fromEntries(extensions) };
  return Buffer.from(
    `${JSON.stringify(anyValue.length > 0 ? { ...first, version: 2, any_value: anyValue } : first)}\n`,
  );
}

export function hasExpired(record: EnrolmentRecord, now: number): boolean {
  return now >= Date.parse(record.expires);
}
