import { sortInSlices } from '../../base/async/slices.js';
import { quoted } from '../../base/text/one-line.js';
import { type Certificate, isIssuedBy, readCertificates } from './certificate.js';
import { type Crl, readCrls } from './crl.js';
import { JsonListReader } from './json-list.js';
import type { PuppetReply, PuppetRequest, Puppetserver } from './puppetserver.js';
import { type CertificateState, type CertificateStatus, readStatus } from './status.js';

/** The CA reads every certificate from disk for a list, so a list may take this many times --ca-timeout. */
const LIST_TIMEOUT_FACTOR = 6;
const PEM = { accept: 'text/plain' };

/** The Puppet CA's operations. Each throws an `upstream` or `upstream-timeout` Failure when it cannot know its answer. */
export class CaClient {
  readonly #server: Puppetserver;

  constructor(server: Puppetserver) {
    this.#server = server;
  }

  /** A name with both a certificate and a request shows its certificate. */
  async status(certname: string): Promise<CertificateStatus | undefined> {
    const reply = await this.#find('certificate_status', certname);
    if (!reply) return undefined;
    return this.#server.parse(reply, (json) => [readStatus(json)].find((status) => status.certname === certname));
  }

  /** Sorted by name. A name with both a certificate and a request is there twice. */
  async statuses(state?: CertificateState): Promise<CertificateStatus[]> {
    const path = `${pathOf('certificate_statuses', 'any')}${state ? `?state=${state}` : ''}`;
    const statuses: CertificateStatus[] = [];
    const list = new JsonListReader((json) => statuses.push(readStatus(json)));
    await this.#server.request(path, {
      timeoutMs: this.#server.address.timeoutMs * LIST_TIMEOUT_FACTOR,
      consume: (chunk) => this.#read('a list of statuses', () => list.write(chunk)),
    });
    this.#read('a list of statuses', () => list.end());
    // Older CAs ignore the filter.
    const wanted = statuses.filter((status) => !state || status.state === state);
    return sortInSlices(wanted, (status) => status.certname);
  }

  /** The certificate on file for a node, revoked or not. */
  async certificate(certname: string): Promise<Certificate | undefined> {
    // Under this name the CA gives its own certificate.
    if (certname === 'ca') return undefined;
    const reply = await this.#find('certificate', certname, PEM);
    return reply && this.#readPem(reply, readCertificates)[0];
  }

  async hasRequest(certname: string): Promise<boolean> {
    const reply = await this.#call('certificate_request', certname, { headers: PEM, expect: [200, 404] });
    return reply.status === 200;
  }

  /** Asks for revocation, which only `status` or `isOnCrl` can confirm. The name may have gone meanwhile. */
  async revoke(certname: string): Promise<void> {
    const request = { headers: { 'content-type': 'application/json' }, body: '{"desired_state":"revoked"}' };
    await this.#call('certificate_status', certname, { method: 'PUT', ...request, expect: [200, 204, 404] });
  }

  async crls(): Promise<Crl[]> {
    return this.#readPem(await this.#call('certificate_revocation_list', 'ca', { headers: PEM }), readCrls);
  }

  async isOnCrl(certificate: Certificate): Promise<boolean> {
    const chain = this.#readPem(await this.#call('certificate', 'ca', { headers: PEM }), readCertificates);
    const issuer = chain.find((authority) => isIssuedBy(certificate, authority));
    const crls = await this.crls();
    return crls.some((crl) => crl.serials.has(certificate.serial) && issuer !== undefined && crl.isSignedBy(issuer));
  }

  /** Deletes the name's certificate and its request. This revokes nothing: a deleted certificate goes on working. */
  async delete(certname: string): Promise<void> {
    await this.#call('certificate_status', certname, { method: 'DELETE', once: true, expect: [200, 204, 404] });
  }

  /** Deletes a request and never a certificate. False when `auth.conf` has no rule for it. */
  async deleteRequest(certname: string): Promise<boolean> {
    const request = { method: 'DELETE', headers: PEM, expect: [200, 204, 403, 404] } as const;
    return (await this.#call('certificate_request', certname, request)).status !== 403;
  }

  /**
   * A proxy, a wrong path and another CA all answer 404 too. So a 404 means absence only if the same
   * endpoint knows the service's own certificate, and both replies agree in having puppetserver's X-Puppet-Version header.
   */
  async #find(endpoint: string, certname: string, headers?: typeof PEM): Promise<PuppetReply | undefined> {
    const reply = await this.#call(endpoint, certname, { headers, expect: [200, 404] });
    if (reply.status === 200) return reply;
    const own = this.#server.identity.commonName ?? '';
    const control = await this.#call(endpoint, own, { headers, expect: [200, 404] });
    if (control.status === 404) {
      const reason = `it answers 404 even for the service's own certificate, ${quoted(own)}`;
      throw this.#server.invalidReply(`${reason}, so it is not the CA that issued it`);
    }
    if ('x-puppet-version' in reply.headers === 'x-puppet-version' in control.headers) return undefined;
    throw this.#server.invalidReply(`its 404 for ${certname} did not come from puppetserver`);
  }

  #call(endpoint: string, name: string, request: PuppetRequest): Promise<PuppetReply> {
    return this.#server.request(pathOf(endpoint, name), request);
  }

  #readPem<T>(reply: PuppetReply, read: (pem: string) => T): T {
    return this.#read('PEM', () => read(reply.text));
  }

  #read<T>(form: string, read: () => T): T {
    try {
      return read();
    } catch {
      throw this.#server.invalidReply(`its reply is not ${form}, as the CA's would be`);
    }
  }
}

function pathOf(endpoint: string, name: string): string {
  return `/puppet-ca/v1/${endpoint}/${encodeURIComponent(name)}`;
}
