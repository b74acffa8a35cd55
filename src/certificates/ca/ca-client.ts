import { SharedLock } from '../../base/async/shared-lock.js';
import { sortInSlices } from '../../base/async/slices.js';
import { quoted } from '../../base/text/one-line.js';
import { renderJson } from '../../documents/yaml/json.js';
import { type Certificate, isIssuedBy, readCertificates } from './certificate.js';
import { type Crl, readCrls } from './crl.js';
import { type Csr, readCsr } from './csr.js';
import { JsonListReader } from './json-list.js';
import { isRoutable } from './names.js';
import type { PuppetReply, PuppetRequest, Puppetserver } from './puppetserver.js';
import { type CertificateState, type CertificateStatus, readStatus } from './status.js';

/** The CA reads every certificate from disk for a list, so a list may take this many times --ca-timeout. */
const LIST_TIMEOUT_FACTOR = 6;
/** A list fails when a certificate is deleted while the CA makes it, as when many machines are destroyed together. */
const LIST_TRIES = 6;
const PEM = { accept: 'text/plain' };
const REVOKE = {
  method: 'PUT',
  headers: { 'content-type': 'application/json' },
  body: '{"desired_state":"revoked"}',
} as const;

/** What became of certificates that were deleted without being revoked. `none` means that none can still work. */
export type DeletedCertificates = 'revoked' | 'none' | 'unknown';

/** The Puppet CA's operations. Each throws an `upstream` or `upstream-timeout` Failure when it cannot know its answer. */
export class CaClient {
  readonly #server: Puppetserver;
  /** puppetserver 7 locks its CRL for a revocation but not for `clean`, so of two that overlap it keeps only one. */
  readonly #crl = new SharedLock();

  constructor(server: Puppetserver) {
    this.#server = server;
  }

  /** A name with both a certificate and a request shows its certificate. The name's letter case matters. */
  async status(certname: string): Promise<CertificateStatus | undefined> {
    return (await this.#status(certname))?.status;
  }

  /** The same status, as the CA wrote it. */
  async statusJson(certname: string): Promise<string | undefined> {
    return (await this.#status(certname))?.json;
  }

  /** Sorted by name. A name with both a certificate and a request is there twice. */
  async statuses(state?: CertificateState): Promise<CertificateStatus[]> {
    const statuses: CertificateStatus[] = [];
    await this.#list(state, (json) => statuses.push(readStatus(json)));
    // Older CAs ignore the filter.
    const wanted = statuses.filter((status) => !state || status.state === state);
    return sortInSlices(wanted, (status) => status.certname);
  }

  /** The certificate on file for a node, revoked or not. */
  async certificate(certname: string): Promise<Certificate | undefined> {
    // Under the name `ca` the CA gives its own certificate.
    if (certname === 'ca' || !isRoutable(certname)) return undefined;
    const reply = await this.#find('certificate', certname, { headers: PEM });
    return reply && this.#readPem(reply, readCertificates)[0];
  }

  /** The pending request under a name. It has no key when it cannot be read, which must not stop its removal. */
  async request(certname: string): Promise<Partial<Csr> | undefined> {
    const reply = await this.#call('certificate_request', certname, { headers: PEM, expect: [200, 404] });
    if (reply.status === 404) return undefined;
    try {
      return readCsr(reply.text);
    } catch {
      return {};
    }
  }

  /** The key of the certificate or request that a status describes, where the CA shows it. */
  async publicKey({ certname, state }: CertificateStatus): Promise<string | undefined> {
    return (await (state === 'requested' ? this.request(certname) : this.certificate(certname)))?.publicKey;
  }

  /** Asks for revocation, which only `status` or `isOnCrl` can confirm. The name may have gone meanwhile. */
  async revoke(certname: string): Promise<void> {
    await this.#askToRevoke(certname, [200, 204, 404]);
  }

  /** Revokes the certificates of a name that has nothing on file. puppetserver 8.7 finds them in its inventory. */
  async revokeDeleted(certname: string): Promise<DeletedCertificates> {
    const reply = await this.#askToRevoke(certname, [200, 204, 404, 409, 500]);
    if (reply.status < 300) return 'revoked';
    if (reply.status === 404) return searchesInventory(reply) ? 'none' : 'unknown';
    // A request has arrived since, and the CA then looks no further.
    if (reply.status === 409 && (await this.request(certname))) return 'unknown';
    // When every certificate in the inventory has expired, the CA falls back on the deleted file.
    if (missedFile(reply) && reply.text.includes(`/${certname}.pem`)) return 'none';
    throw this.#server.unexpected('PUT', pathOf('certificate_status', certname), reply);
  }

  /** Revokes and deletes a certificate of any name. The CA answers 200 even when it did nothing. */
  async clean(certname: string): Promise<void> {
    const body = JSON.stringify({ certnames: [certname] });
    await this.#crl.exclusive(() => this.#server.request('/puppet-ca/v1/clean', { ...REVOKE, body }));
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

  #askToRevoke(certname: string, expect: readonly number[]): Promise<PuppetReply> {
    return this.#crl.shared(() => this.#call('certificate_status', certname, { ...REVOKE, expect }));
  }

  async #status(certname: string): Promise<{ status: CertificateStatus; json: string } | undefined> {
    if (!isRoutable(certname)) return this.#listedStatus(certname);
    const reply = await this.#find('certificate_status', certname, { expect: [200, 404, 500] });
    if (!reply) return undefined;
    if (reply.status === 500) {
      // Some releases of puppetserver 8 answer so for a name that has been deleted.
      const held = await Promise.all([this.certificate(certname), this.request(certname)]).catch(() => [true]);
      if (held.every((file) => file === undefined)) return undefined;
      throw this.#server.unexpected('GET', pathOf('certificate_status', certname), reply);
    }
    const status = this.#server.parse(reply, (json) => [readStatus(json)].find((one) => one.certname === certname));
    return { status, json: reply.text };
  }

  async #listedStatus(certname: string): Promise<{ status: CertificateStatus; json: string } | undefined> {
    let found: { status: CertificateStatus; json: string } | undefined;
    await this.#list(undefined, (json) => {
      const status = readStatus(json);
      if (status.certname !== certname || (found && status.state === 'requested')) return;
      found = { status, json: renderJson(json) };
    });
    return found;
  }

  async #list(state: CertificateState | undefined, visit: (json: unknown) => void): Promise<void> {
    const list = new JsonListReader(visit);
    const path = `${pathOf('certificate_statuses', 'any')}${state ? `?state=${state}` : ''}`;
    for (let tries = 1; ; tries++) {
      const reply = await this.#server.request(path, {
        expect: [200, 500],
        timeoutMs: this.#server.address.timeoutMs * LIST_TIMEOUT_FACTOR,
        consume: (chunk) => this.#read('a list of statuses', () => list.write(chunk)),
      });
      if (reply.status === 200) return this.#read('a list of statuses', () => list.end());
      if (tries === LIST_TRIES || !missedFile(reply)) throw this.#server.unexpected('GET', path, reply);
    }
  }

  /**
   * A proxy, a wrong path and another CA all answer 404 too. So a 404 means absence only if the same endpoint knows
   * the service's own certificate, and both replies agree in having puppetserver's X-Puppet-Version header.
   */
  async #find(endpoint: string, certname: string, request: PuppetRequest): Promise<PuppetReply | undefined> {
    const { headers } = request;
    const reply = await this.#call(endpoint, certname, { expect: [200, 404], ...request });
    if (reply.status !== 404) return reply;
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

/** The header has the version of Puppet. puppetserver 8.7, the earliest that was seen to search, runs Puppet 8.10. */
function searchesInventory({ headers }: PuppetReply): boolean {
  const [major = 0, minor = 0] = String(headers['x-puppet-version']).split('.').map(Number);
  return major > 8 || (major === 8 && minor >= 10);
}

function missedFile({ text }: PuppetReply): boolean {
  return text.includes('FileNotFoundException');
}

function pathOf(endpoint: string, name: string): string {
  return `/puppet-ca/v1/${endpoint}/${encodeURIComponent(name)}`;
}
