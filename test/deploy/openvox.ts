import { chmodSync, readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { findProgram } from '../support/peers.js';
import { scratch, writeFiles } from '../support/scratch.js';

/**
 * Lays out /etc/puppetlabs under `root` as a started OpenVox container has it, for the test's puppetserver.
 * On the `PATH` that it gives, the real `puppet` and `puppetserver` commands use that configuration.
 */
export function standInForOpenvox(t, root, puppet) {
  const etc = join(root, 'etc/puppetlabs');
  const [puppetConf, authConf] = ['puppet/puppet.conf', 'puppetserver/conf.d/auth.conf'];
  writeFiles(etc, {
    [puppetConf]: `[main]
certname = localhost
server = localhost
serverport = ${puppet.port}
ssldir = ${etc}/puppet/ssl
cadir = ${puppet.directory}/ca
vardir = ${etc}/var
keylength = 2048
user = ${userInfo().uid}
group = ${userInfo().gid}
[server]
autosign = false
`,
    [authConf]: 'authorization: { version: 1, rules: [] }',
    'puppet/ssl/crl.pem': readFileSync(puppet.crl),
    'puppet/ssl/certs/ca.pem': readFileSync(puppet.caCert),
    'puppet/ssl/certs/localhost.pem': readFileSync(puppet.admin.cert),
    'puppet/ssl/private_keys/localhost.pem': readFileSync(puppet.admin.key),
  });
  const commands = {
    puppet: `#!/bin/sh\nexec ${findProgram('puppet')} "$@" --confdir ${etc}/puppet\n`,
    puppetserver: `#!/bin/sh\nexec ${findProgram('puppetserver')} "$@" --config ${join(etc, puppetConf)}\n`,
  };
  const bin = scratch(t, commands);
  for (const command of Object.keys(commands)) chmodSync(join(bin, command), 0o755);
  return { PATH: `${bin}:${process.env.PATH}`, puppetConf: join(etc, puppetConf), authConf: join(etc, authConf) };
}
