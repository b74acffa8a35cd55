import { readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import t from 'tap';
import { cannotRun, needs } from '../../support/peers.js';
import { ROOT } from '../../support/processes.js';
import { until } from '../../support/wait.js';
import { startHost } from './host.js';

/** Each block of commands on the page, with the output that the page shows after it. */
const STEPS = [
  ...readFileSync(join(ROOT, 'docs/getting-started.md'), 'utf8').matchAll(/^```(sh|text)\n(.*?)^```/gms),
].flatMap(([, kind, script], index, blocks) =>
  kind === 'sh' ? { script, shown: blocks[index + 1]?.[1] === 'text' ? blocks[index + 1][2].trim() : '' } : [],
);

/** Every file that setup could touch, with its owners, mode and digest, and the users and groups. */
const CONTENTS = `
folders='/etc/puppet* /etc/systemd/system'
skip='( -name ca -o -name environments ) -prune -o'
find $folders $skip -printf '%p %u %g %m\\n' | sort
find $folders $skip -type f -exec sha256sum {} + | sort
ls /usr/local/lib /var/lib/puppet/ssl/private_keys
cat /etc/passwd /etc/group`;

/** Asks puppetserver for a node, with a certificate from that machine's ssldir. */
const nodeRequest = (name, ssl) =>
  `curl -sS --cacert ${ssl}/certs/ca.pem --cert ${ssl}/certs/${name}.pem --key ${ssl}/private_keys/${name}.pem \
    -H 'Accept: application/json' 'https://puppet:8140/puppet/v3/node/${name}?environment=production'`;
const AS_SERVER = nodeRequest('puppet.example.com', '/var/lib/puppet/ssl');
const AS_AGENT = nodeRequest('web1.example.com', '/srv/web1.example.com/var/lib/puppet/ssl');

if (userInfo().uid !== 0) cannotRun(t, 'only root can make a throw-away machine');
else if (
  needs(
    t,
    'puppetserver',
    'puppet',
    'ruby',
    'curl',
    'openssl',
    'unshare',
    'nsenter',
    'setpriv',
    'useradd',
    'make',
    'cc',
  )
) {
  t.setTimeout(900_000);
  const { sh, must } = await startHost(t);
  const stock = await must(CONTENTS);
  const isRevoked = async (certificate) => {
    const serial = (await must(`openssl x509 -noout -serial -in ${certificate}`)).trim().replace('serial=', '');
    return (await must('openssl crl -noout -text -in /etc/puppet/puppetserver/ca/ca_crl.pem')).includes(
      `Serial Number: ${serial}\n`,
    );
  };
  const step = (name, body) => t.test(name, { timeout: 600_000 }, body);

  await step('getting started enrols, classifies and revokes a new machine', async (t) => {
    const [install, ...steps] = STEPS;
    t.match(install.script, /^npm .*\n$/, 'the package tests run the first block');
    for (const { script, shown } of steps) {
      const { status, output } = await sh(script);
      // An agent that has changed something exits 2.
      t.equal(status, script.includes('agent --test') ? 2 : 0, script.split('\n')[0], { output });
      if (shown) t.match(output, shown);
    }
    t.ok(await isRevoked('/srv/web1.example.com/var/lib/puppet/ssl/certs/web1.example.com.pem'));
    await until('puppetserver refuses the certificate', async () =>
      /alert certificate|reset by peer/.test((await sh(AS_AGENT)).output),
    );
  });

  await step('the service and puppetserver each run as their own user, and read only their own secrets', async (t) => {
    t.equal(
      await must('stat -c %U /proc/$(cat /run/puppet-enc.pid) /proc/$(cat /run/puppetserver.pid)'),
      'puppet-enc\npuppet\n',
    );
    const readable = (user) =>
      must(`for file in /etc/puppet-enc/*.{token,key,env,json} /etc/puppet/puppetserver/ca/ca_key.pem; do
        if runuser -u ${user} -- test -r $file; then basename $file; fi; done`);
    t.equal(await readable('puppet-enc'), 'puppet-enc.key\n');
    t.equal(await readable('puppet'), 'puppetserver.token\nca_key.pem\n');
  });

  await step('a second run changes nothing, and root needs no flags', async (t) => {
    await must("echo 'parameters: { role: server }' | puppet-enc host set puppet.example.com -");
    const before = await must(`${CONTENTS} /run/systemctl.log`);
    t.match(await must('puppet-enc setup --apply'), /nothing to change/);
    t.equal(await must(`${CONTENTS} /run/systemctl.log`), before);
    t.match(await must('puppet-enc doctor'), /^ok +ca +auth.conf allows cleaning.*^0 failures, 0 warnings/ms);
    t.match(await must('puppet-enc classify puppet.example.com'), /role/);
    t.match(await sh('puppet-enc host list --url unix:/run/puppet-enc/enc.sock'), { status: 3, output: /token/ });
  });

  await step('without systemd, the commands that it prints start the service', async (t) => {
    await must('systemctl stop puppet-enc; rmdir /run/systemd/system');
    const commands = (await must('puppet-enc setup --apply')).match(/^ {2}(install|\().*/gm);
    await must(commands.join('\n'));
    t.match(
      await until('the service answers', () => must(AS_SERVER).then((answer) => answer.includes('"role"') && answer)),
      '"role":"server"',
    );
    // The stand-in for systemd takes the process over.
    await must("mkdir /run/systemd/system; find /proc -maxdepth 1 -user puppet-enc -printf '%f' >/run/puppet-enc.pid");
  });

  await step('--terminus has puppetserver ask without the shim', async (t) => {
    t.match(await must('puppet-enc setup --terminus --apply'), /^0 failures/m);
    await must('chmod 0 /usr/local/lib/puppet-enc/enc-shim');
    t.match(await must(AS_SERVER), '"role":"server"');
  });

  await step(
    "--undo restores every file, revokes the service's certificate and leaves puppetserver working",
    async (t) => {
      await must('cp /etc/puppet-enc/puppet-enc.pem /tmp/');
      await must('puppet-enc setup --undo --apply');
      t.equal(await must(CONTENTS), stock);
      t.ok(await isRevoked('/tmp/puppet-enc.pem'));
      const answer = await until('puppetserver has loaded the new CRL', () => must(AS_SERVER));
      t.match(answer, '"name":"puppet.example.com"');
      t.notMatch(answer, '"role"');
      t.equal(await must('stat -c %U /var/lib/puppet-enc/store/host/puppet.example.com.yaml'), 'root\n');
    },
  );
}
