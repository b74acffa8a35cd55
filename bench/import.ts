import { join } from 'node:path';
import { startConsul } from '../test/support/consul.js';
import { BIN, run } from '../test/support/processes.js';
import { scratch } from '../test/support/scratch.js';
import { startService } from '../test/support/service.js';
import { timed } from './load.js';
import { generateState } from './state.js';

const MACHINES = 10_000;
const REPORT_PEAK = 'data:text/javascript,process.on("exit",()=>console.error("peak",process.resourceUsage().maxRSS))';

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
  // A child's peak starts from its parent's, so a small shell stands between this process and the command.
  const command = [process.execPath, `--import=${REPORT_PEAK}`, BIN, 'import', file, '--apply'];
  const [ms, { status, stderr }] = await timed(() =>
    run('sh', ['-c', '"$@"; exit $?', 'sh', ...command], { env: service.env }),
  );
  const stored = (await consul.api('GET', 'kv/puppet-enc/host/?keys')).text;
  if (status !== 0 || JSON.parse(stored).length !== MACHINES) throw new Error(`the import failed: ${stderr}`);
  report.figure('time', ms / 1000, 's', { atMost: 30 });
  report.figure('peak memory of the command', (Number(/peak (\d+)/.exec(stderr)[1]) * 1024) / 1e6, 'MB', {
    atMost: 500,
  });
}
