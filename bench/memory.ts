import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { encodeBackup } from '../src/transfer/backup/format.js';
import { startConsul } from '../test/support/consul.js';
import { scratch } from '../test/support/scratch.js';
import { startService } from '../test/support/service.js';
import { runForPeak } from './peak.js';
import { withScope } from './report.js';
import { generateState } from './state.js';

/** BENCH_SHARE=0.1 tries the section at a tenth of its size. */
const SHARE = Number(process.env.BENCH_SHARE ?? 1);
const MIB = 1024 * 1024;
const SMALL_HEAP = '--max-old-space-size=64';

/** The peak memory of the commands that read or write a file at its size limit. */
export async function benchMemory(report) {
  await withScope((scope) => benchState(scope, report, Math.ceil(61_900 * SHARE)));
  await withScope((scope) => benchBackup(scope, report, Math.ceil(745 * SHARE), 512 * 1024));
  await withScope((scope) => benchBackup(scope, report, Math.ceil(100_000 * SHARE), 3850));
}

async function measure(report, name, atMost, ...command) {
  const { status, stderr, peak } = await runForPeak(...command);
  if (status !== 0) throw new Error(`${name} failed: ${stderr}`);
  report.figure(name, peak, 'MB', { atMost });
}

async function benchState(scope, report, machines) {
  const state = generateState(machines);
  report.heading(`Peak memory for a state of ${Math.round(state.length / MIB)} MiB, with ${machines} machines`);
  const file = join(scratch(scope, { state }), 'state');
  await measure(report, 'inventory --state', 500, ['inventory', '--state', file]);
  await measure(report, 'import, the plan', 600, ['import', file, '--dir', scratch(scope)]);
  const { status, stderr } = await runForPeak(['inventory', '--state', file], {}, [SMALL_HEAP]);
  const isClean = status === 0 || /too large for Node's memory limit/.test(stderr);
  report.figure(`aborts under ${SMALL_HEAP}`, isClean ? 0 : 1, '', { atMost: 0 });
}

async function benchBackup(scope, report, hosts, size) {
  const bytes = Buffer.from('classes: [base]\n#'.padEnd(size, 'x'));
  const documents = Array.from({ length: hosts }, (_, at) => ({ folder: 'host' as const, name: `web${at}`, bytes }));
  const [file, copy] = ['backup', 'copy'].map((name) => join(scratch(scope), name));
  await writeFile(file, encodeBackup({ created: 'now', source: 'the benchmark', partial: false, documents }));
  report.heading(`Peak memory for a backup of ${Math.round((hosts * size * 4) / 3 / MIB)} MiB, with ${hosts} hosts`);
  const consul = await startConsul(scope);
  await measure(report, 'restore --consul --apply', 300, ['restore', '--consul', '--apply', file], consul.env);
  await measure(report, 'restore --consul, the plan for a full store', 300, ['restore', '--consul', file], consul.env);
  await measure(report, 'backup --consul, over an earlier file', 300, ['backup', '--consul', file], consul.env);
  const service = await startService(scope, [], {
    env: { ...consul.env, PUPPET_ENC_ADMIN_TOKEN: crypto.randomUUID() },
  });
  await measure(report, 'backup through the service', 300, ['backup', copy], service.env);
}
