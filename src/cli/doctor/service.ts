import { isIP } from 'node:net';
import type { ListenAddress } from '../../base/listen-address.js';
import { type Certificate, readCertificates } from '../../certificates/ca/certificate.js';
import { readPemFile } from '../../certificates/ca/pem-files.js';
import { ApiClient } from '../client/api-client.js';
import { foreignReply, refusalIn } from '../shim/replies.js';
import type { DoctorSettings } from './settings.js';
import { attempt, fail, ok, type Verdict, warn } from './verdict.js';

const TIMEOUT_MS = 15_000;
const ANY_ADDRESS: Readonly<Record<string, string>> = { '0.0.0.0': '127.0.0.1', '::': '::1' };
export const NO_CREDENTIAL = { token: undefined, tokenFile: undefined, clientCert: undefined, clientKey: undefined };

/** What the running service says of its own settings. Undefined where it does not say. */
export interface Running {
  readonly hasCa?: boolean | undefined;
  readonly hasStateDir?: boolean | undefined;
}

/** Asks each listener whether it is ready, and the first that is how the service was started. */
export async function* checkService(settings: DoctorSettings): AsyncGenerator<Verdict, Running> {
  const file = settings.tlsCert === undefined ? undefined : { flag: '--tls-cert', path: settings.tlsCert };
  const served = file && readPemFile(file, 'a certificate', readCertificates)[1][0];
  const urls = settings.url ? [settings.url] : settings.listen.map((address) => urlOf(address, served));
  const cacert = settings.cacert ?? settings.tlsCa ?? settings.caCert;
  let running: Running | undefined;
  for (const url of urls) {
    yield await attempt(async () => {
      const client = new ApiClient({ ...NO_CREDENTIAL, url, cacert, timeout: TIMEOUT_MS });
      const verdict = await askReadiness(client);
      running ??= await askSettings(client);
      return verdict;
    });
  }
  if (running?.hasStateDir === false) {
    const loss = 'it keeps no history, and answers for no node if it restarts while the store is down';
    yield warn(`the service runs with no --state-dir, so ${loss}; set --state-dir, and restart it`);
  }
  return running ?? {};
}

async function askSettings(client: ApiClient): Promise<Running> {
  const metrics = (await client.exchange('GET', '/metrics').catch(() => undefined))?.body.toString() ?? '';
  const isSet = (name: string): boolean | undefined => {
    const value = new RegExp(`^puppet_enc_${name}_configured ([01])$`, 'm').exec(metrics)?.[1];
    return value === undefined ? undefined : value === '1';
  };
  return { hasCa: isSet('ca'), hasStateDir: isSet('state_dir') };
}

async function askReadiness(client: ApiClient): Promise<Verdict> {
  const { url } = client;
  const reply = await client.exchange('GET', '/readyz');
  const refusal = refusalIn(reply, url);
  if (refusal) return fail(`${url}: ${refusal.message}`);
  const said = reply.body.toString();
  if (said === '{"status":"ready"}') return ok(`${url} is ready`);
  if (said !== '{"status":"stale"}') throw foreignReply(reply, url);
  const age = `${reply.headers['x-enc-stale']} s old`;
  return fail(`${url} cannot read its store, and serves a copy ${age}; fix the cause that its log names`);
}

function urlOf(address: ListenAddress, served: Certificate | undefined): string {
  if (address.kind === 'unix') return `unix:${address.path}`;
  const host = ANY_ADDRESS[address.host] ?? address.host;
  const secure = served && !address.plain;
  const name = secure ? nameIn(served, host) : host;
  return `${secure ? 'https' : 'http'}://${name.includes(':') ? `[${name}]` : name}:${address.port}`;
}

/** A certificate seldom names the address that its server binds. */
function nameIn({ x509, altNames, commonName }: Certificate, host: string): string {
  if (isIP(host) ? x509.checkIP(host) : x509.checkHost(host)) return host;
  const names = altNames.filter((name) => /^DNS:[^*]+$/.test(name)).map((name) => name.slice('DNS:'.length));
  return names.find((name) => name === 'localhost' || name === commonName) ?? names[0] ?? commonName ?? host;
}
