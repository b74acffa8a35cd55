import { X509Certificate } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { readCertificates } from '../../src/certificates/ca/certificate.js';
import { readCrls } from '../../src/certificates/ca/crl.js';
import { startFaultProxy } from '../support/fault-proxy.js';
import { usePuppet } from '../support/puppet.js';
import { scratch } from '../support/scratch.js';
import { startService } from '../support/service.js';
import { until } from '../support/wait.js';

export const ADMIN = { PUPPET_ENC_ADMIN_TOKEN: 'admin-secret' };

export function fingerprintOf({ cert }) {
  return new X509Certificate(readFileSync(cert)).fingerprint256;
}

export function tlsOf(puppet, { cert, key }) {
  return { ca: readFileSync(puppet.caCert), cert: readFileSync(cert), key: readFileSync(key) };
}

/** The real CA, and ways to see and change it that do not pass through the service. */
export async function useCa(t) {
  const puppet = await usePuppet(t);
  const statusPath = (certname) => `/puppet-ca/v1/certificate_status/${certname}`;
  const headers = { accept: 'application/json', 'content-type': 'application/json' };
  const direct = (method, certname, body) =>
    until('the CA replies', () => puppet.request(statusPath(certname), { method, headers, body }, puppet.admin));
  const named = (label) => `${label}.${puppet.domain}`;
  return {
    ...puppet,
    named,
    /** puppetserver 8 finds a deleted certificate's serial in its inventory, and 7 does not. */
    revokesDeleted: puppet.majorVersion >= 8,
    isOnCrl({ cert }) {
      const [{ serial }] = readCertificates(readFileSync(cert, 'utf8'));
      return readCrls(readFileSync(puppet.crl, 'utf8'))[0].serials.has(serial);
    },
    node: (label, ...more) => puppet.enrol(named(label), ...more),
    async pending(label) {
      puppet.configure({ autosign: '/bin/false' });
      const node = await puppet.enrol(named(label));
      rmSync(join(puppet.directory, 'hooks', puppet.domain, 'autosign'));
      return node;
    },
    async stateOf(certname) {
      const reply = await direct('GET', certname);
      return reply.status === 404 ? 'absent' : reply.json().state;
    },
    setState: (certname, state) => direct('PUT', certname, JSON.stringify({ desired_state: state })),
    forget: (certname) => direct('DELETE', certname),
    /** Whether puppetserver serves the holder of a certificate. */
    serves: (node) =>
      puppet.request('/puppet/v3/environments', {}, node).then(
        ({ status }) => status === 200,
        () => false,
      ),
    /** A proxy that checks client certificates as the CA does, and passes requests on with the allowed identity. */
    proxy(t, towards = puppet.identity) {
      const serverTls = { ...tlsOf(puppet, puppet.admin), requestCert: true };
      return startFaultProxy(t, puppet.url, { serverTls, clientTls: { ...tlsOf(puppet, towards), family: 4 } });
    },
  };
}

/** A service with the admin token, connected to the CA. Later flags beat earlier ones. */
export async function serviceFor(t, ca, args = [], { env, ...options } = {}) {
  const store = env?.CONSUL_HTTP_ADDR ? [] : ['--dir', scratch(t)];
  const service = await startService(t, [...store, ...ca.caArgs, ...args], { env: { ...ADMIN, ...env }, ...options });
  const remove = async (certname, fingerprint, collection = 'certificates') => {
    const query = fingerprint === undefined ? '' : `?fingerprint=${encodeURIComponent(fingerprint)}`;
    return (await service.request(`/v1/${collection}/${certname}${query}`, { method: 'DELETE' })).json();
  };
  const removalCount = async (outcome) => {
    const { text } = await service.request('/metrics');
    return Number(new RegExp(`^puppet_enc_revocations_total\\{outcome="${outcome}"\\} (\\d+)$`, 'm').exec(text)?.[1]);
  };
  const decommission = (certname, only) => remove(certname, only, 'nodes');
  return Object.assign(service, { remove, decommission, removalCount });
}

/** A fault for the requests whose method and path match; the rest pass. */
export function when(pattern, fault) {
  return (request, response, forward) =>
    pattern.test(`${request.method} ${request.url}`) ? fault(request, response, forward) : forward();
}

/** Lets something else happen at the CA just before a request reaches it. */
export function after(step) {
  return (_request, _response, forward) => step().then(() => forward());
}
