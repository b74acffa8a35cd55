import { generateKeyPair, type KeyObject, sign } from 'node:crypto';
import { existsSync } from 'node:fs';
import { promisify } from 'node:util';
import { Failure } from '../../base/failure.js';
import { asn1 } from '../../certificates/ca/asn1.js';
import { CaClient } from '../../certificates/ca/ca-client.js';
import { readCsr } from '../../certificates/ca/csr.js';
import { readKeyPair } from '../../certificates/ca/pem-files.js';
import { Puppetserver } from '../../certificates/ca/puppetserver.js';
import { SERVICE } from './paths.js';
import type { Site } from './site.js';

const TIMEOUT_MS = 30_000;
const KEY_BITS = 3072;
const COMMON_NAME = '2.5.4.3';

/** This machine's CA, used with puppetserver's own certificate as `puppetserver ca` uses it. */
export interface SiteCa {
  readonly url: string;
  readonly client: Pick<CaClient, 'status' | 'statuses' | 'certificate'>;
  /** A new key and certificate for the service, in PEM form, in place of whatever the CA holds under its name. */
  issue(): Promise<{ key: string; cert: string }>;
  /** Revokes and deletes the service's certificate. */
  remove(): Promise<void>;
  /** Has puppetserver look up its own node. Gives its error, if that fails. */
  lookUpSelf(): Promise<string | undefined>;
  close(): Promise<void>;
}

/** Connects under the first name in puppetserver's certificate that leads to it. */
export async function openSiteCa({ settings, port }: Site): Promise<SiteCa> {
  const { localcacert: caCert, hostcert: clientCert, hostprivkey: clientKey } = settings;
  const absent = [caCert, clientCert, clientKey].find((path) => !existsSync(path));
  if (absent) throw new Failure('usage', `${absent} does not exist; start puppetserver, which makes it`);
  const { certificate } = readKeyPair({ flag: 'hostcert', path: clientCert }, { flag: 'hostprivkey', path: clientKey });
  const altNames = certificate.altNames.flatMap((name) => /^DNS:([^*]+)$/.exec(name)?.[1] ?? []);
  const names = [...new Set([settings.certname, ...altNames])];
  for (const name of names) {
    const address = { url: `https://${name}:${port}`, urlFlag: 'webserver.conf', caCert, clientCert, clientKey };
    const server = new Puppetserver({ ...address, timeoutMs: TIMEOUT_MS }, () => undefined);
    if (
      await server.request('/puppet-ca/v1/certificate/ca', { headers: { accept: 'text/plain' } }).catch(() => false)
    ) {
      return siteCa(server);
    }
    await server.close();
  }
  const fix = `start puppetserver, and check that /etc/hosts or DNS gives this machine's address for ${names[0]}`;
  throw new Failure('unavailable', `the CA does not answer on port ${port} as ${names.join(' or ')}; ${fix}`);
}

function siteCa(server: Puppetserver): SiteCa {
  const client = new CaClient(server);
  const put = (endpoint: string, type: string, body: string): Promise<unknown> =>
    server.request(`/puppet-ca/v1/${endpoint}/${SERVICE}`, {
      method: 'PUT',
      headers: { 'content-type': type, accept: type },
      body,
      expect: [200, 204],
    });
  const remove = async (): Promise<void> => {
    if ((await client.status(SERVICE))?.state === 'signed') await client.revoke(SERVICE);
    const left = await client.status(SERVICE);
    if (left?.state === 'signed') throw server.invalidReply(`it did not revoke ${SERVICE}`);
    if (left) await client.delete(SERVICE);
  };
  const issue = async (): Promise<{ key: string; cert: string }> => {
    const { privateKey, publicKey } = await promisify(generateKeyPair)('rsa', { modulusLength: KEY_BITS });
    const csr = certificateRequest(privateKey, publicKey);
    await remove();
    await put('certificate_request', 'text/plain', csr);
    // Anyone may send a request under any name, so only the one with our key is signed.
    if ((await client.request(SERVICE))?.publicKey === readCsr(csr).publicKey) {
      await put('certificate_status', 'application/json', '{"desired_state":"signed"}');
    }
    const signed = await client.certificate(SERVICE);
    if (!signed?.x509.checkPrivateKey(privateKey)) throw server.invalidReply(`it did not sign the key of ${SERVICE}`);
    return { key: privateKey.export({ type: 'pkcs8', format: 'pem' }).toString(), cert: signed.x509.toString() };
  };
  const lookUpSelf = async (): Promise<string | undefined> => {
    const path = `/puppet/v3/node/${encodeURIComponent(server.identity.commonName ?? '')}?environment=production`;
    const { status, text } = await server.request(path, { expect: [200, 400, 403, 404, 500] });
    if (status === 200) return undefined;
    const fix = 'the check needs a production environment, and auth.conf must let puppetserver fetch its own node';
    return status === 500 ? text : `${status} (${fix}): ${text}`;
  };
  return { url: server.address.url, client, issue, remove, lookUpSelf, close: () => server.close() };
}

function certificateRequest(privateKey: KeyObject, publicKey: KeyObject): string {
  const { x509, csr, rsa, schema } = asn1;
  const name = { type: COMMON_NAME, value: new x509.AttributeValue({ utf8String: SERVICE }) };
  const info = new csr.CertificationRequestInfo({
    subject: new x509.Name([new x509.RelativeDistinguishedName([new x509.AttributeTypeAndValue(name)])]),
    subjectPKInfo: schema.AsnParser.parse(publicKey.export({ type: 'spki', format: 'der' }), x509.SubjectPublicKeyInfo),
  });
  const request = new csr.CertificationRequest({
    certificationRequestInfo: info,
    // The library's ready-made identifier of this name has the OID of SHA-512/256.
    signatureAlgorithm: new x509.AlgorithmIdentifier({ algorithm: rsa.id_sha256WithRSAEncryption, parameters: null }),
    signature: new Uint8Array(sign('sha256', Buffer.from(schema.AsnConvert.serialize(info)), privateKey)).buffer,
  });
  const lines = Buffer.from(schema.AsnConvert.serialize(request))
    .toString('base64')
    .replace(/.{1,64}/g, '$&\n');
  return `-----BEGIN CERTIFICATE REQUEST-----\n${lines}-----END CERTIFICATE REQUEST-----\n`;
}
