import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { confValue } from '../cli/shim/shims.js';
import { mustRun, run } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { startService } from '../support/service.js';
import { QUIET_NPM } from './checkout.js';

/** Installs globally under a new prefix, then uses the package as an operator would. */
export async function installsAndWorks(t, ...npmArgs) {
  const prefix = scratch(t);
  await mustRun('npm', ['install', '--global', '--prefix', prefix, ...npmArgs], { cwd: prefix, env: QUIET_NPM });
  const [bin, root] = [join(prefix, 'bin/puppet-enc'), join(prefix, 'lib/node_modules/puppet-enc')];
  t.ok(existsSync(join(root, 'examples/systemd/puppet-enc.service')), 'the unit is shipped');
  for (const file of ['metadata.json', 'lib/puppet/indirector/node/puppet_enc.rb'])
    t.ok(existsSync(join(root, 'puppet', file)), `the module's ${file} is`);
  t.notOk(existsSync(join(root, 'node_modules/esbuild')), 'no development package is');

  const service = await startService(t, ['--dir', join(root, 'examples/site')], { bin, cwd: prefix });
  const answer = await service.request('/v1/enc/web1.example.com');
  t.match(answer, { status: 200, text: /"nginx"/ });

  for (const [kind, env] of Object.entries({ 'C shim': {}, 'TypeScript shim': { CC: 'absent' } })) {
    const printed = await mustRun(bin, ['install-shim', scratch(t), '--url', service.url], { cwd: prefix, env });
    const [shim, ...flags] = confValue(printed, 'external_nodes').split(' ');
    t.match(printed, `Installed the ${kind}`);
    t.strictSame(await run(shim, [...flags, 'web1.example.com']), { status: 0, stdout: answer.text, stderr: '' });
  }
}
