import { readdirSync } from 'node:fs';
import { isIP } from 'node:net';
import { join } from 'node:path';
import { type ConnectionOptions, checkServerIdentity, createSecureContext } from 'node:tls';
import { Failure, messageOf } from '../../base/failure.js';
import { readSettingFile, readTokenFile } from '../../base/files/read-setting-file.js';
import { boolean, type Parser, token } from '../../base/settings/kinds.js';
import type { Environment } from '../../base/settings/setting.js';

/** Consul's own variables, as its command line reads them. */
export const CONSUL_VARIABLES = {
  CONSUL_HTTP_ADDR: 'HOST:PORT, an http or https URL, or unix://PATH; 127.0.0.1:8500 by default',
  CONSUL_HTTP_TOKEN: 'The ACL token',
  CONSUL_HTTP_TOKEN_FILE: 'A file with the ACL token, read again after a denial; it beats CONSUL_HTTP_TOKEN',
  CONSUL_HTTP_AUTH: 'USER or USER:PASSWORD, for a proxy in front of Consul',
  CONSUL_HTTP_SSL: 'true to use HTTPS',
  CONSUL_HTTP_SSL_VERIFY: "false to skip the check of Consul's certificate",
  CONSUL_CACERT: "The CA file for Consul's certificate",
  CONSUL_CAPATH: 'A directory of such CA files',
  CONSUL_CLIENT_CERT: 'The client certificate for mTLS',
  CONSUL_CLIENT_KEY: 'Its key',
  CONSUL_TLS_SERVER_NAME: "The name to expect in Consul's certificate; a port after it is ignored",
  CONSUL_NAMESPACE: 'The namespace, in Consul Enterprise',
  CONSUL_PARTITION: 'The admin partition, in Consul Enterprise',
} as const;

type Variable = keyof typeof CONSUL_VARIABLES;

export interface ConsulConnection {
  /** For messages; it holds no credential. */
  readonly address: string;
  readonly url: URL;
  readonly socketPath?: string;
  readonly tls?: ConnectionOptions;
  /** For a proxy in front of Consul. */
  readonly headers: Readonly<Record<string, string>>;
  /** The query parameters that choose the namespace and the partition. */
  readonly scope: Readonly<Record<string, string>>;
  readToken(): string | undefined;
}

export function consulConnection(env: Environment): ConsulConnection {
  const given = (name: Variable): string | undefined => env[name]?.trim() || undefined;
  const parsed = <T>(name: Variable, parse: Parser<T>): T | undefined => {
    const text = given(name);
    try {
      return text === undefined ? undefined : parse(text);
    } catch (error) {
      throw error instanceof Failure ? error : new Failure('usage', `${name}: ${messageOf(error)}`);
    }
  };
  const file = (name: Variable): string | undefined => parsed(name, (path) => readSettingFile(name, path));

  const socketPath = /^unix:\/\/(.+)$/.exec(given('CONSUL_HTTP_ADDR') ?? '')?.[1];
  const url = (socketPath ? undefined : parsed('CONSUL_HTTP_ADDR', parseAddress)) ?? new URL('http://127.0.0.1:8500');
  if (parsed('CONSUL_HTTP_SSL', boolean)) url.protocol = 'https:';
  const tls = (): ConnectionOptions => ({
    secureContext: secureContext(
      file('CONSUL_CACERT') ?? parsed('CONSUL_CAPATH', readAuthorities),
      file('CONSUL_CLIENT_CERT'),
      file('CONSUL_CLIENT_KEY'),
    ),
    ...parsed('CONSUL_TLS_SERVER_NAME', expectName),
    rejectUnauthorized: parsed('CONSUL_HTTP_SSL_VERIFY', boolean) ?? true,
  });
  return {
    address: socketPath ? `unix://${socketPath}` : url.origin,
    url,
    socketPath,
    tls: url.protocol === 'https:' ? tls() : undefined,
    headers: parsed('CONSUL_HTTP_AUTH', basicAuthorization) ?? {},
    scope: consulScope(env),
    readToken: () =>
      parsed('CONSUL_HTTP_TOKEN_FILE', (path) => readTokenFile('CONSUL_HTTP_TOKEN_FILE', path)) ??
      parsed('CONSUL_HTTP_TOKEN', token),
  };
}

export function consulScope(env: Environment): ConsulConnection['scope'] {
  const scope = { ns: env.CONSUL_NAMESPACE?.trim(), partition: env.CONSUL_PARTITION?.trim() };
  return Object.fromEntries(Object.entries(scope).filter((entry): entry is [string, string] => Boolean(entry[1])));
}

/** A user with no password still needs the colon. */
function basicAuthorization(given: string): ConsulConnection['headers'] {
  return { authorization: `Basic ${Buffer.from(given.includes(':') ? given : `${given}:`).toString('base64')}` };
}

/** An IP address can be checked against a certificate, but TLS forbids sending it as the server's name. */
function expectName(given: string): ConnectionOptions {
  const name = isIP(given) ? given : given.replace(/:\d+$/, '').replace(/^\[(.*)\]$/, '$1');
  return isIP(name) ? { checkServerIdentity: (_host, peer) => checkServerIdentity(name, peer) } : { servername: name };
}

/** The error does not repeat the address, which may hold a password. */
function parseAddress(address: string): URL {
  const url = URL.parse(address.includes('://') ? address : `http://${address}`);
  if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hash) {
    throw new Error('this is not an address; use HOST:PORT, http://HOST:PORT, https://HOST:PORT or unix://PATH');
  }
  if (url.username || url.password) throw new Error('the address holds a credential; move it to CONSUL_HTTP_AUTH');
  return url;
}

function readAuthorities(directory: string): string {
  return readdirSync(directory, { withFileTypes: true })
    .filter((entry) => !entry.isDirectory())
    .map((entry) => readSettingFile('CONSUL_CAPATH', join(directory, entry.name)))
    .join('\n');
}

function secureContext(ca?: string, cert?: string, key?: string): ConnectionOptions['secureContext'] {
  if (ca !== undefined && !ca.includes('-----BEGIN CERTIFICATE-----')) {
    throw new Failure('usage', "CONSUL_CACERT or CONSUL_CAPATH holds no certificate; give Consul's CA in PEM form");
  }
  if ((cert === undefined) !== (key === undefined)) {
    throw new Failure('usage', 'CONSUL_CLIENT_CERT and CONSUL_CLIENT_KEY go together; set both or neither');
  }
  try {
    return createSecureContext({ ca, cert, key });
  } catch (error) {
    const fix = 'give a PEM certificate and its own unencrypted key';
    throw new Failure('usage', `CONSUL_CLIENT_CERT and CONSUL_CLIENT_KEY: ${messageOf(error)}; ${fix}`);
  }
}
