import { parseSocketPath } from '../../base/listen-address.js';
import { duration, optional, secret, text, toggle, withDefault } from '../../base/settings/kinds.js';
import type { Values } from '../../base/settings/setting.js';

export const DEFAULT_URL = 'http://127.0.0.1:8150';

/** The caller's credentials, and the CA that it trusts. */
export const credentialSettings = {
  token: secret('The bearer token'),
  tokenFile: optional('FILE', 'A file with the bearer token; it beats PUPPET_ENC_TOKEN', text),
  cacert: optional('FILE', "The CA that signed the service's certificate", text),
  clientCert: optional('FILE', 'A client certificate', text),
  clientKey: optional('FILE', 'Its key', text),
};

export const connectionSettings = {
  url: withDefault(
    'URL',
    'The service: http://HOST:PORT, https://HOST:PORT or unix:PATH',
    parseServiceUrl,
    DEFAULT_URL,
  ),
  ...credentialSettings,
  timeout: withDefault('SECONDS', 'How long to wait for the service', duration, '120'),
};

export const clientSettings = { ...connectionSettings, json: toggle('Print JSON') };

export type ConnectionSettings = Values<typeof connectionSettings>;

/** The error does not repeat the URL, which may hold a password. */
export function parseServiceUrl(given: string): string {
  const path = parseSocketPath(given);
  if (path !== undefined) return `unix:${path}`;
  const url = URL.parse(given);
  if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hash || url.username || url.password) {
    throw new Error("this is not the service's URL; use http://HOST:PORT, https://HOST:PORT or unix:PATH");
  }
  return url.href.replace(/\/+$/, '');
}
