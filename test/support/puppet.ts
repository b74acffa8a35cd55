import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { mustRun, run } from './processes.js';
import { launchPuppetserver } from './puppetserver.js';
import { scratch, writeFiles } from './scratch.js';
import { request } from './service.js';
import { until } from './wait.js';

/** What `needs` must find before `usePuppet` is called. */
export const PUPPET = ['puppetserver', 'puppet', 'openssl'];

/**
 * The run's shared puppetserver (TEST_PUPPETSERVER names its directory), or else one of this test's own.
 * The test gets a domain of its own: use only certnames under it, and environments named after `id`.
 * Until `configure` says otherwise, its nodes are signed at once and get no classes.
 */
export async function usePuppet(t) {
  const directory = process.env.TEST_PUPPETSERVER ?? (await launchPuppetserver(t));
  const port = readFileSync(join(directory, 'port'), 'utf8');
  const url = `https://localhost:${port}`;
  const caCert = join(directory, 'ca/ca_crt.pem');
  const id = `t${randomBytes(4).toString('hex')}`;
  const domain = `${id}.test`;
  const send = (path, options) => request(url, path, { ca: readFileSync(caCert), family: 4, ...options });
  // puppetserver reloads its TLS context after each revocation, and can drop a connection made at that instant.
  const call = (path, options = {}) =>
    send(path, options).catch((error) => {
      if (error.code !== 'ECONNRESET' && error.code !== 'EPIPE') throw error;
      return send(path, options);
    });
  const exited = join(directory, 'exited');
  await until(
    'puppetserver runs',
    async () => existsSync(exited) || (await call('/status/v1/simple')).text === 'running',
    280_000,
  );
  if (existsSync(exited)) throw new Error(`puppetserver stopped: ${readFileSync(exited, 'utf8')}`);

  /** Sends a request for a new key to the CA. `cert` exists afterwards only if it was signed. */
  async function enrol(certname, opensslArgs = [], home = scratch(t)) {
    const [key, cert] = [join(home, 'key.pem'), join(home, 'cert.pem')];
    const newKey = ['-newkey', 'rsa:2048', '-nodes', '-keyout', key];
    const csr = await mustRun('openssl', ['req', '-new', ...newKey, '-subj', `/CN=${certname}`, ...opensslArgs]);
    const headers = { 'content-type': 'text/plain' };
    const sent = await call(`/puppet-ca/v1/certificate_request/${certname}`, { method: 'PUT', headers, body: csr });
    if (sent.status !== 200) throw new Error(`the CA refused ${certname}: ${sent.text}`);
    const fetched = await call(`/puppet-ca/v1/certificate/${certname}`);
    if (fetched.status === 200) writeFileSync(cert, fetched.text);
    return { certname, key, cert, signed: fetched.status === 200 };
  }

  /** The identity that examples/puppetserver/auth-rules.conf allows, made by the first test to ask. */
  async function serviceIdentity() {
    const home = join(directory, 'service-identity');
    if (mkdirSync(home, { recursive: true })) await enrol('puppet-enc', [], home);
    const identity = { certname: 'puppet-enc', key: join(home, 'key.pem'), cert: join(home, 'cert.pem') };
    await until('the service has a certificate', () => readFileSync(identity.cert, 'utf8').includes('END CERT'));
    return identity;
  }

  const identity = await serviceIdentity();
  const admin = {
    cert: join(directory, 'ssl/certs/localhost.pem'),
    key: join(directory, 'ssl/private_keys/localhost.pem'),
  };
  return {
    directory,
    /** Of puppetserver: 7 on Debian 12, and 8 on Debian 13. */
    majorVersion: Number.parseInt(readFileSync(join(directory, 'version'), 'utf8'), 10),
    port,
    url,
    id,
    domain,
    caCert,
    crl: join(directory, 'ca/ca_crl.pem'),
    factsDir: join(directory, 'var/server_data/facts'),
    identity,
    /** The server's own certificate for `localhost`, which has pp_cli_auth. */
    admin,
    /** Flags that connect `serve` to this CA. */
    caArgs: ['--ca-url', url, '--ca-cert', caCert, '--ca-client-cert', identity.cert, '--ca-client-key', identity.key],
    enrol,
    /** A request to puppetserver, with no client certificate or as `who`. */
    request: (path, options = {}, who = undefined) =>
      call(path, { ...(who && { cert: readFileSync(who.cert), key: readFileSync(who.key) }), ...options }),
    /**
     * Sets puppet.conf's `external_nodes` and `autosign` for this domain. `/bin/false` leaves requests pending.
     * With `puppet_enc.yaml`, lookups go through the node terminus, which also honours `trusted_external_command`.
     */
    configure: (settings) => writeFiles(join(directory, 'hooks', domain), settings),
    /** Writes files such as `modules/ntp/manifests/init.pp` into an environment. */
    deploy: (environment, files) => writeFiles(join(directory, 'code/environments', environment), files),
    /** A new machine with fixed facts, so that it asks nothing of its host. `run` exits 0 or 2 after a good run. */
    machine(certname, facts = {}) {
      const values = { fqdn: certname, os: { family: 'Debian' }, ...facts };
      const home = scratch(t, { [`data/facts/${certname}.json`]: JSON.stringify({ name: certname, values }) });
      const folders = { confdir: '', vardir: 'var', ssldir: 'ssl', rundir: 'run', logdir: 'log', publicdir: 'public' };
      const flags = Object.entries({ ...folders, codedir: 'code', client_datadir: 'data' }).flatMap(
        ([flag, folder]) => [`--${flag}`, join(home, folder)],
      );
      // On a kept-alive connection, a new agent stalls for 30 s before it fetches its certificate.
      const server = [
        '--server',
        'localhost',
        '--serverport',
        port,
        '--waitforcert',
        '0',
        '--keylength',
        '2048',
        '--http_keepalive_timeout',
        '0',
      ];
      const agent = ['agent', '--test', '--color=false', '--facts_terminus', 'json', '--certname', certname];
      return {
        certname,
        home,
        cert: join(home, `ssl/certs/${certname}.pem`),
        key: join(home, `ssl/private_keys/${certname}.pem`),
        async run(...more) {
          const { status, stdout, stderr } = await run('puppet', [...agent, ...flags, ...server, ...more]);
          return { status, output: stdout + stderr };
        },
      };
    },
  };
}
