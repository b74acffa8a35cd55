import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { startConsul } from '../../support/consul.js';
import { needs } from '../../support/peers.js';
import { cli, ROOT } from '../../support/processes.js';
import { PUPPET, usePuppet } from '../../support/puppet.js';
import { scratch } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { confValue } from './shims.js';

const TOKEN = 'an-admin-token-of-ample-length-0123456789';

if (needs(t, 'consul', 'cc', ...PUPPET)) {
  const [puppet, consul] = await Promise.all([usePuppet(t), startConsul(t, { acl: true })]);
  const home = scratch(t, { token: `${TOKEN}\n` });
  const socket = `unix:${join(home, 'enc.sock')}`;
  const { env } = await consul.grant(readFileSync(join(ROOT, 'examples/consul/read-only.hcl'), 'utf8'));
  await startService(t, ['--listen', socket], { env: { ...env, PUPPET_ENC_ADMIN_TOKEN: TOKEN } });

  const { stdout } = await cli(['install-shim', 'enc-shim', '--url', socket, '--token-file', 'token'], { cwd: home });
  t.match(stdout, /Installed the C shim/);
  puppet.configure({ external_nodes: confValue(stdout, 'external_nodes') });

  const environment = `${puppet.id}_staging`;
  const proof = join(home, 'proof');
  puppet.deploy(environment, {
    'modules/greeter/manifests/init.pp': `class greeter (String $greeting) {
      file { '${proof}': content => "\${greeting} from \${::site} in \${server_facts['environment']}" }
    }`,
  });
  const machine = puppet.machine(`web1.${puppet.domain}`);
  const key = `host/${machine.certname}`;

  await t.test('an agent switches environment, and applies a class with the stored parameter', async (t) => {
    const classes = 'classes:\n  greeter:\n    greeting: Grüezi\n';
    await consul.put(key, `environment: ${environment}\n${classes}parameters:\n  site: ams1\n`);
    const { status, output } = await machine.run();
    t.equal(status, 2, 'the run made changes', { output });
    t.match(output, new RegExp(`production.*${environment}`));
    t.equal(readFileSync(proof, 'utf8'), `Grüezi from ams1 in ${environment}`);
  });

  await t.test("with a broken document, the agent's own error names the key and the line", async (t) => {
    await consul.put(key, `environment: ${environment}\n\nclases:\n  greeter:\n`);
    const { status, output } = await machine.run();
    t.equal(status, 1);
    t.match(output, new RegExp(`Error: .*puppet-enc/${key}(:|,? line )3\\b.*clases`));
    t.notMatch(output, /Applied catalog/);
  });
}
