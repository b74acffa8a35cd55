import { join } from 'node:path';
import { startConsul } from '../test/support/consul.js';
import { scratch } from '../test/support/scratch.js';
import { startService } from '../test/support/service.js';
import { timed } from './load.js';
import { runForPeak } from './peak.js';
import { generateState } from './state.js';

const MACHINES = 10_000;

export async function benchImport(scope, report) {
  const state = generateState(MACHINES);
  report.heading(
    `Importing ${MACHINES.toLocaleString('en-US')} machines from ${Math.round(state.length / 1e6)} MB of state, through the service`,
  );
  const file = join(scratch(scope, { 'terraform.tfstate': state }), 'terraform.tfstate');
  const consul = await startConsul(scope);
  const service = await startService(scope, [], {
    env: { ...consul.env, PUPPET_ENC_ADMIN_TOKEN: crypto.randomUUID() },
  });
  const [ms, { status, stderr, peak }] = await timed(() => runForPeak(['import', file, '--apply'], service.env));
  const stored = (await consul.api('GET', 'kv/puppet-enc/host/?keys')).text;
  if (status !== 0 || JSON.parse(stored).length !== MACHINES) throw new Error(`the import failed: ${stderr}`);
  report.figure('time', ms / 1000, 's', { atMost: 30 });
  report.figure('peak memory of the command', peak, 'MB', {
    atMost: 500,
  });
}
