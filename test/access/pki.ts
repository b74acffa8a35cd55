import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { mustRun } from '../support/processes.js';
import { scratch, writeFiles } from '../support/scratch.js';

const CONFIG = `${['root', 'signing']
  .map(
    (ca) => `[${ca}]
database = ${ca}.db
new_certs_dir = .
certificate = ${ca}.pem
private_key = ${ca}.key
rand_serial = yes
unique_subject = no
copy_extensions = copy
default_md = sha256
default_days = 365
default_crl_days = 365
policy = names
`,
  )
  .join('')}[names]
commonName = supplied
`;
const NEW_KEY = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes'];

/** A root and an intermediate with a CRL each, laid out as Puppet's are, for what a shared CA cannot be made to do. */
export async function makePki(t) {
  const cwd = scratch(t, { 'ca.cnf': CONFIG, 'root.db': '', 'signing.db': '' });
  const path = (file) => join(cwd, file);
  const read = (file) => readFileSync(path(file), 'utf8');
  const openssl = (...args) => mustRun('openssl', args, { cwd });
  const ca = (name, ...args) => openssl('ca', '-batch', '-config', 'ca.cnf', '-name', name, ...args);

  /** `tls` holds the options with which `request` shows the certificate. */
  async function issue(name, { by = 'signing', file = name, extension, caArgs = [] } = {}) {
    const asked = ['-subj', `/CN=${name}`, ...(extension ? ['-addext', extension] : [])];
    await openssl('req', '-new', ...NEW_KEY, ...asked, '-keyout', `${file}.key`, '-out', `${file}.csr`);
    await ca(by, '-notext', '-in', `${file}.csr`, '-out', `${file}.pem`, ...caArgs);
    const tls = { ca: read('root.pem') + read('signing.pem'), cert: read(`${file}.pem`), key: read(`${file}.key`) };
    return { by, cert: path(`${file}.pem`), key: path(`${file}.key`), tls };
  }

  async function publish(...args) {
    writeFileSync(path('crl.new'), (await ca('signing', '-gencrl', ...args)) + (await ca('root', '-gencrl')));
    renameSync(path('crl.new'), path('crl.pem'));
  }

  await openssl(
    'req',
    '-x509',
    ...NEW_KEY,
    '-days',
    '365',
    '-subj',
    '/CN=root',
    '-keyout',
    'root.key',
    '-out',
    'root.pem',
  );
  const signing = await issue('signing', { by: 'root', extension: 'basicConstraints=critical,CA:TRUE' });
  writeFiles(cwd, { 'ca.pem': read('signing.pem') + read('root.pem') });
  const issueServer = (options) =>
    issue('localhost', { extension: 'subjectAltName=DNS:localhost,IP:127.0.0.1', ...options });
  const server = await issueServer();
  await publish();
  const [caCert, crl] = [path('ca.pem'), path('crl.pem')];
  return {
    caCert,
    crl,
    signing,
    server,
    trust: { ca: read('ca.pem') },
    tlsArgs: ['--tls-cert', server.cert, '--tls-key', server.key, '--tls-ca', caCert, '--tls-crl', crl],
    issue,
    issueServer,
    publish,
    async revoke({ by, cert }) {
      await ca(by, '-revoke', cert);
      await publish();
    },
  };
}

/** Options for `issue` that make a certificate expire this many days from now. */
export function expiringIn(days) {
  const stamp = (offset) =>
    `${new Date(Date.now() + offset * 86_400_000).toISOString().replace(/\D/g, '').slice(0, 14)}Z`;
  return { caArgs: ['-startdate', stamp(-400), '-enddate', stamp(days)] };
}
