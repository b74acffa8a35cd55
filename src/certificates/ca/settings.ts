import { Failure } from '../../base/failure.js';
import { duration, optional, text, withDefault } from '../../base/settings/kinds.js';
import { flagOf, type Values } from '../../base/settings/setting.js';

export const caSettings = {
  caUrl: optional('URL', 'The Puppet CA, such as https://puppet:8140', parsePuppetserverUrl),
  caCert: optional('FILE', "The CA's certificates, Puppet's ca.pem", text),
  caClientCert: optional('FILE', "The service's certificate at the CA, read again when it changes", text),
  caClientKey: optional('FILE', 'Its key', text),
  caTimeout: withDefault('SECONDS', 'How long to wait for each reply from the CA', parseTimeout, '15'),
};

/** A puppetserver's URL, and the TLS files for connecting to it. */
export interface PuppetserverAddress {
  readonly url: string;
  /** The flag that gave the URL, for messages. */
  readonly urlFlag: string;
  readonly caCert: string;
  readonly clientCert: string;
  readonly clientKey: string;
  readonly timeoutMs: number;
}

/** Undefined when no CA is configured. Throws when only some of the settings are given. */
export function caAddress(settings: Values<typeof caSettings>): PuppetserverAddress | undefined {
  const { caUrl: url, caCert, caClientCert: clientCert, caClientKey: clientKey, caTimeout: timeoutMs } = settings;
  if (url && caCert && clientCert && clientKey) {
    return { url, urlFlag: '--ca-url', caCert, clientCert, clientKey, timeoutMs };
  }
  const needed = ['caUrl', 'caCert', 'caClientCert', 'caClientKey'] as const;
  const missing = needed.filter((key) => settings[key] === undefined).map(flagOf);
  if (missing.length === needed.length) return undefined;
  throw new Failure('usage', `the Puppet CA is only partly configured; set ${missing.join(', ')} as well`);
}

/** Also accepts a URL that ends in the API's path, as pasted from a curl command. The error does not repeat the URL. */
export function parsePuppetserverUrl(given: string): string {
  const url = URL.parse(given);
  if (url?.protocol !== 'https:' || url.search || url.hash || url.username || url.password) {
    throw new Error("this is not a puppetserver's URL; use https://HOST:PORT, such as https://puppet:8140");
  }
  return url.href.replace(/(\/puppet-ca(\/v1)?)?\/*$/, '');
}

function parseTimeout(given: string): number {
  const ms = duration(given);
  if (ms === 0 || ms > 3_600_000) throw new Error('the time is out of range; use more than 0, and an hour at most');
  return ms;
}
