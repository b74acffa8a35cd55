import { isIP } from 'node:net';
import type { ListenAddress } from '../../base/listen-address.js';
import { type Certificate, readCertificates } from '../../certificates/ca/certificate.js';
import { readPemFile } from '../../certificates/ca/pem-files.js';
import { ApiClient } from '../client/api-client.js';
import { foreignReply, refusalIn } from '../shim/replies.js';
import type { DoctorSettings } from './settings.js';
import { attempt, fail, ok, type Verdict, type Verdicts } from './verdict.js';

const TIMEOUT_MS = 15_000;
const ANY_ADDRESS: Readonly<Record<string, string>> = { '0.0.0.0': '127.0.0.1', '::': '::1' };
const NO_CREDENTIAL = { token: undefined, tokenFile: undefined, clientCert: undefined, clientKey: undefined };

/** Asks each listener whether it is ready. */
export async function* checkService(settings: DoctorSettings): Verdicts {
  const file = settings.tlsCert === undefined ? undefined : { flag: '--tls-cert', path: settings.tlsCert };
  const served = file && readPemFile(file, 'a certificate', readCertificates)[1][0];
  const urls = settings.url ? [settings.url] : settings.listen.map((address) => urlOf(address, served));
  const cacert = settings.cacert ?? settings.tlsCa ?? settings.caCert;
  for (const url of urls) {
    yield await attempt(() => askReadiness(new ApiClient({ ...NO_CREDENTIAL, url, cacert, timeout: TIMEOUT_MS })));
  }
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
