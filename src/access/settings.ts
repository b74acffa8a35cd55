import { Failure } from '../base/failure.js';
import { optional, secret, text } from '../base/settings/kinds.js';
import { flagOf, type Values } from '../base/settings/setting.js';

export const accessSettings = {
  adminToken: secret('A bearer token with every right'),
  accessFile: optional('FILE', 'Named callers and their rights', text),
  tlsCert: optional('FILE', 'Speak HTTPS on TCP listeners, with this certificate', text),
  tlsKey: optional('FILE', 'Its key', text),
  tlsCa: optional('FILE', "The CA of client certificates, Puppet's ca.pem", text),
  tlsCrl: optional('FILE', 'Its CRL, read again when it changes; client certificates need it', text),
};

export type AccessSettings = Values<typeof accessSettings>;

const NEEDS = [
  ['tlsCert', 'tlsKey'],
  ['tlsKey', 'tlsCert'],
  ['tlsCa', 'tlsCert'],
  ['tlsCrl', 'tlsCa'],
] as const;

/** A TLS setting that would be ignored is refused, since its owner believes that it protects something. */
export function checkTlsSettings(settings: AccessSettings): void {
  for (const [given, needed] of NEEDS) {
    if (settings[given] === undefined || settings[needed] !== undefined) continue;
    throw new Failure('usage', `${flagOf(given)} needs ${flagOf(needed)}; set that as well`);
  }
}
