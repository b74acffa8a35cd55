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

/** The OID that the site's own mapping file calls `site_tier`. */
export const SITE_TIER_OID = '1.3.6.1.4.1.34380.1.2.77';

/** Lets the server's own certificate compile the catalogs of others, as a tool that compares catalogs does. */
const TOOL_RULE = `
authorization.rules += {
  match-request: { path: "^/puppet/(v4/catalog|v3/catalog/by-tool)", type: regex, method: post }
  allow: localhost
  sort-order: 400
  name: "test tools"
}
`;

/**
 * One puppetserver serves every test, so this passes each request to the test that owns the name's domain.
 * ruby/puppet/indirector/node/by_domain.rb does the same for lookups.
 */
function autosignDispatcher(directory) {
  return `#!/bin/sh
rest=\${1%.test}
hook=${directory}/hooks/\${rest##*.}.test/autosign
[ -f "$hook" ] && exec $(cat "$hook") "$1"
cat >/dev/null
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
node_terminus = by_domain
autosign = ${directory}/autosign
`,
    'custom_trusted_oid_mapping.yaml': `oid_mapping: {${SITE_TIER_OID}: {shortname: site_tier, longname: Site tier}}`,
    'conf.d/auth.conf': stock('conf.d/auth.conf') + ourRules + TOOL_RULE,
    'conf.d/ca.conf': stock('conf.d/ca.conf').replace('allow-auto-renewal: false', 'allow-auto-renewal: true'),
    'conf.d/metrics.conf': stock('conf.d/metrics.conf'),
    'conf.d/web-routes.conf': stock('conf.d/web-routes.conf'),
    'conf.d/test.conf': JSON.stringify({
      global: { 'logging-config': `${directory}/logback.xml` },
      product: { 'check-for-updates': false },
      'certificate-authority': { 'allow-subject-alt-names': true, 'allow-authorization-extensions': true },
      webserver: { 'client-auth': 'want', 'ssl-host': '127.0.0.1', 'ssl-port': port },
      'jruby-puppet': {
        'ruby-load-path': [
          '/usr/lib/puppetserver/ruby/vendor_ruby',
          join(ROOT, 'puppet/lib'),
          join(ROOT, 'test/support/ruby'),
        ],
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
  writeFileSync(join(directory, 'autosign'), autosignDispatcher(directory), { mode: 0o755 });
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
