import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { launch, mustRun, ROOT } from './processes.js';
import { freePort, scratch, writeFiles } from './scratch.js';

const CONFIGURATION = '/etc/puppet/puppetserver/';
/** Where scripts/install-peers unpacks the package when the installed configuration has been edited. */
const UNPACKED = '/var/cache/puppet-enc/puppetserver';

/** The package's configuration files as Debian ships them, by path. Each is checked against dpkg's digest of it. */
async function stockFiles() {
  const listed = await mustRun('dpkg-query', ['--show', `--showformat=\${Conffiles}`, 'puppetserver']);
  const digests = new Map(listed.split('\n').map((line) => line.trim().split(' ')));
  const md5 = (path) => existsSync(path) && createHash('md5').update(readFileSync(path)).digest('hex');
  return (file) => {
    const installed = CONFIGURATION + file;
    const path = [installed, UNPACKED + installed].find((candidate) => md5(candidate) === digests.get(installed));
    if (!path) throw new Error(`${installed} has been edited; run scripts/install-peers as root to fetch the original`);
    return readFileSync(path, 'utf8');
  };
}

/** One puppetserver serves every test, so its two hooks pass each name to the test that owns the name's domain. */
function dispatcher(directory, hook, otherwise) {
  return `#!/bin/sh
rest=\${1%.test}
hook=${directory}/hooks/\${rest##*.}.test/${hook}
[ -f "$hook" ] && exec $(cat "$hook") "$1"
${otherwise}
`;
}

function configuration(directory, port, stock) {
  const ourRules = readFileSync(join(ROOT, 'examples/puppetserver/auth-rules.conf'), 'utf8');
  return {
    'puppet.conf': `[main]
certname = localhost
server = localhost
serverport = ${port}
ssldir = ${directory}/ssl
cadir = ${directory}/ca
codedir = ${directory}/code
vardir = ${directory}/var
user = ${userInfo().uid}
group = ${userInfo().gid}
[server]
node_terminus = exec
external_nodes = ${directory}/external_nodes
autosign = ${directory}/autosign
`,
    'conf.d/auth.conf': stock('conf.d/auth.conf') + ourRules,
    'conf.d/ca.conf': stock('conf.d/ca.conf').replace('allow-auto-renewal: false', 'allow-auto-renewal: true'),
    'conf.d/metrics.conf': stock('conf.d/metrics.conf'),
    'conf.d/web-routes.conf': stock('conf.d/web-routes.conf'),
    'conf.d/test.conf': JSON.stringify({
      global: { 'logging-config': `${directory}/logback.xml` },
      product: { 'check-for-updates': false },
      'certificate-authority': { 'allow-subject-alt-names': true, 'allow-authorization-extensions': true },
      webserver: { 'client-auth': 'want', 'ssl-host': '127.0.0.1', 'ssl-port': port },
      'jruby-puppet': {
        'ruby-load-path': ['/usr/lib/puppetserver/ruby/vendor_ruby'],
        'gem-home': `${directory}/gems`,
        'gem-path': [`${directory}/gems`, '/usr/lib/puppetserver/vendored-jruby-gems'],
        'server-conf-dir': directory,
        'server-code-dir': `${directory}/code`,
        'server-var-dir': `${directory}/var`,
        'server-run-dir': `${directory}/run`,
        'server-log-dir': `${directory}/log`,
        'max-active-instances': 1,
      },
    }),
    'services.cfg': `${stock('services.d/bootstrap.cfg')}\n${stock('services.d/ca.cfg')}`.replace(/.*analytics.*/, ''),
    'logback.xml': stock('logback.xml').replaceAll('/var/log/puppetserver', `${directory}/log`),
    'code/environments/production/manifests/site.pp': '',
    'var/.keep': '',
    'run/.keep': '',
    'log/.keep': '',
  };
}

/** Starts a real puppetserver and CA on loopback, and returns its directory without waiting for it to answer. */
export async function launchPuppetserver(t) {
  const directory = scratch(t);
  const port = await freePort();
  const version = await mustRun('dpkg-query', ['--show', `--showformat=\${Version}`, 'puppetserver']);
  writeFiles(directory, { ...configuration(directory, port, await stockFiles()), port: String(port), version });
  const hooks = { external_nodes: "echo 'classes: {}'", autosign: 'cat >/dev/null' };
  for (const [hook, otherwise] of Object.entries(hooks)) {
    writeFileSync(join(directory, hook), dispatcher(directory, hook, otherwise), { mode: 0o755 });
  }
  const config = ['--config', join(directory, 'puppet.conf')];
  await mustRun('puppetserver', ['ca', 'setup', ...config, '--certname', 'localhost', '--subject-alt-names', 'puppet']);
  const server = launch('java', [
    ...['-Xmx1g', '-XX:TieredStopAtLevel=1', '-Djruby.lib=/usr/share/jruby/lib'],
    ...['-jar', '/usr/share/puppetserver/puppetserver.jar'],
    ...['--config', join(directory, 'conf.d'), '--bootstrap-config', join(directory, 'services.cfg')],
  ]);
  server.exited.then(() => writeFiles(directory, { exited: server.stdout + server.stderr })).catch(() => {});
  t.teardown(() => server.stop('SIGKILL'));
  return directory;
}
