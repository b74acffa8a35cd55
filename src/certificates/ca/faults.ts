import { codeOf, Failure, messageOf } from '../../base/failure.js';
import { quoted } from '../../base/text/one-line.js';
import type { Certificate } from './certificate.js';
import type { PuppetserverAddress } from './settings.js';

/** Whether the peer ended the connection. It also does that when it rejects the client certificate. */
export function wasDropped(error: unknown): boolean {
  return /^ERR_SSL_.*ALERT|^(UND_ERR_SOCKET|ECONNRESET|EPIPE)$/.test(codeOf(error) ?? '');
}

/** The Failure for an exchange that gave no whole reply. `waitedMs` is set when its deadline passed. */
export function connectionFailure(address: PuppetserverAddress, error: unknown, waitedMs: number | undefined): Failure {
  const { url, urlFlag, timeoutMs } = address;
  if (waitedMs !== undefined || codeOf(error) === 'UND_ERR_CONNECT_TIMEOUT') {
    const seconds = (waitedMs ?? timeoutMs) / 1000;
    const fix = 'check its load and the network, or raise --ca-timeout';
    return new Failure('upstream-timeout', `puppetserver at ${url} did not answer in ${seconds} s; ${fix}`);
  }
  const cause = (error as { reason?: string }).reason ?? messageOf(error).trim();
  const fix = fixFor(error, urlFlag);
  return new Failure('upstream', `the connection to puppetserver at ${url} failed (${cause}); ${fix}`);
}

/** The Failure for an unexpected status. For a 403 it names the rule as examples/puppetserver/auth-rules.conf does. */
export function statusFailure(
  { url, urlFlag }: PuppetserverAddress,
  identity: Certificate,
  method: string,
  path: string,
  reply: { readonly status: number; readonly text: string },
): Failure {
  const server = `puppetserver at ${url}`;
  if (reply.status !== 403) {
    const answer = `${reply.status} (${quoted(reply.text.trim(), 200)})`;
    const fix = `see its log, and check ${urlFlag}`;
    return new Failure('upstream', `${server} answered ${method} ${path} with ${answer}; ${fix}`);
  }
  const endpoint = path.split('/').slice(0, 4);
  const rule = `"puppet-enc ${endpoint.at(-1)?.replaceAll('_', ' ')}"`;
  const allowing = `allowing ${quoted(identity.commonName ?? '')} on ${endpoint.join('/')}`;
  const fix = `add the rule ${rule} from examples/puppetserver/auth-rules.conf to its auth.conf, ${allowing}`;
  return new Failure('upstream', `${server} forbids ${method} ${path}; ${fix}, and restart it`);
}

function fixFor(error: unknown, urlFlag: string): string {
  const code = codeOf(error) ?? '';
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') return `use a name from its certificate in ${urlFlag}`;
  if (/^CERT_(HAS_EXPIRED|NOT_YET_VALID)/.test(code)) return "check the clock, and renew its certificate or the CA's";
  if (wasDropped(error)) {
    return 'see its log, and check that --ca-client-cert is from its CA and neither revoked nor expired';
  }
  if (/CERT|SIGNATURE/.test(code)) return "set --ca-cert to Puppet's ca.pem, with the whole chain";
  return `start it, or correct ${urlFlag}`;
}
