import { createHash, createPublicKey, randomInt, X509Certificate } from 'node:crypto';
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readCertificates } from '../../src/certificates/ca/certificate.js';
import { readCrls } from '../../src/certificates/ca/crl.js';
import { startFaultProxy } from '../support/fault-proxy.js';
import { mustRun } from '../support/processes.js';
import { usePuppet } from '../support/puppet.js';
import { scratch } from '../support/scratch.js';
import { startService } from '../support/service.js';
import { until } from '../support/wait.js';

export const ADMIN = { PUPPET_ENC_ADMIN_TOKEN: 'admin-secret' };

export function fingerprintOf({ cert }) {
  return new X509Certificate(readFileSync(cert)).fingerprint256;
}

/** Worked out from the private key, and so apart from the code under test. */
export function publicKeyOf({ key }) {
  const spki = createPublicKey(readFileSync(key)).export({ type: 'spki', format: 'der' });
  return createHash('sha256').update(spki).digest('hex').toUpperCase().match(/../g).join(':');
}

export function byKey(node) {
  return { public_key: publicKeyOf(node) };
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
    /** A new request with a node's key, which the CA signs unless autosigning is off. */
    async requestAgain({ certname, key }) {
      const body = await mustRun('openssl', ['req', '-new', '-key', key, '-subj', `/CN=${certname}`]);
      const options = { method: 'PUT', headers: { 'content-type': 'text/plain' }, body };
      return puppet.request(`/puppet-ca/v1/certificate_request/${certname}`, options);
    },
    /** The node with its renewed certificate. `options` may give an agent that keeps its connection. */
    async renew(node, options = {}) {
      const reply = await puppet.request('/puppet-ca/v1/certificate_renewal', { method: 'POST', ...options }, node);
      if (reply.status !== 200) throw new Error(`the CA did not renew ${node.certname}: ${reply.text}`);
      return { ...node, cert: join(scratch(t, { cert: reply.text }), 'cert') };
    },
    /** Files a certificate as an old CA would have, under a name that puppetserver no longer signs. */
    async oldNode(label, ...opensslArgs) {
      const [certname, home, cadir] = [named(label), scratch(t), join(puppet.directory, 'ca')];
      const [key, cert] = [join(home, 'key'), join(home, 'cert')];
      await mustRun('openssl', [
        ...['req', '-x509', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes'],
        ...['-keyout', key, '-out', cert, '-days', '3650'],
        ...['-utf8', '-subj', `/CN=${certname.replaceAll('+', '\\+')}`, '-addext', 'basicConstraints=CA:FALSE'],
        ...[
          '-CA',
          puppet.caCert,
          '-CAkey',
          join(cadir, 'ca_key.pem'),
          '-set_serial',
          `${randomInt(2 ** 40, 2 ** 42)}123456`,
        ],
        ...opensslArgs,
      ]);
      const file = join(cadir, 'signed', `${certname}.pem`);
      // Renamed into place, so that another test's listing never reads half of it.
      writeFileSync(join(cadir, `${certname}.new`), readFileSync(cert));
      renameSync(join(cadir, `${certname}.new`), file);
      return { certname, key, cert, isOnFile: () => existsSync(file) };
    },
    async stateOf(certname) {
      const reply = await direct('GET', certname);
      return reply.status === 404 ? 'absent' : reply.json().state;
    },
    untilAbsent: ({ certname }) => until('it is removed', async () => (await direct('GET', certname)).status === 404),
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
  const remove = async (certname, guard = {}, collection = 'certificates') => {
    const query = new URLSearchParams(typeof guard === 'string' ? { fingerprint: guard } : guard);
    return (
      await service.request(`/v1/${collection}/${encodeURIComponent(certname)}?${query}`, { method: 'DELETE' })
    ).json();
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
