import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { ROOT, run } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';

const NAMESPACES = ['--mount', '--uts', '--net', '--pid'];
const ENVIRONMENT = ['HOME=/root', 'LC_ALL=C.UTF-8', 'PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin'];

/** The package as installed, less its state, its update check and what makes it slow to start. */
const STOCK_SERVER = `
rm -rf /etc/puppet/puppetserver/ca /var/lib/puppet/ssl/* /var/lib/puppetserver/server_data /var/cache/puppet/*
echo 'keylength = 2048' >>/etc/puppet/puppet.conf
echo 'product.check-for-updates: false
jruby-puppet.max-active-instances: 1' >/etc/puppet/puppetserver/conf.d/test.conf
echo 'JAVA_ARGS="-Xmx1g -XX:TieredStopAtLevel=1 -XX:+UseSerialGC"' >>/etc/default/puppetserver
# Otherwise each run of setup would compile the shim.
make -s -B -C /usr/local/lib/node_modules/puppet-enc/enc-shim
systemctl start puppetserver
`;

/**
 * A throw-away machine, puppet.example.com, on which the packaged puppetserver runs as its own user. It is an overlay
 * of this one, whose changes are held in memory, and it has no network but a loopback of its own.
 */
export async function startHost(t) {
  const boot = [join(ROOT, 'test/cli/setup/host/boot'), scratch(t), ROOT, process.execPath];
  const init = spawn('unshare', [...NAMESPACES, '--fork', '--kill-child', ...boot], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const ended = once(init, 'close');
  t.teardown(() => {
    init.stdin.end();
    return ended;
  });
  const { value: pid } = await createInterface(init.stdout)[Symbol.asyncIterator]().next();
  if (!pid) throw new Error('the throw-away machine did not start');

  /** Runs a script as root, up to its first failing command: `{ status, output }`. */
  async function sh(script) {
    const shell = ['env', '-i', ...ENVIRONMENT, 'bash', '-e', '-o', 'pipefail', '-c', `exec 2>&1\n${script}`];
    const { status, stdout, stderr } = await run('nsenter', [
      '--target',
      pid,
      ...NAMESPACES,
      '--root',
      '--wd',
      ...shell,
    ]);
    return { status, output: stdout + stderr };
  }

  async function must(script) {
    const { status, output } = await sh(script);
    if (status === 0) return output;
    const logs = await sh('tail -n 20 /run/*.log');
    throw new Error(`${script}\nexited ${status}:\n${output}\n${logs.output}`);
  }

  await must(STOCK_SERVER);
  return { sh, must };
}
