import { BIN, run } from '../test/support/processes.js';

const REPORT_PEAK = 'data:text/javascript,process.on("exit",()=>console.error("peak",process.resourceUsage().maxRSS))';

/** Runs a command with its output thrown away. `peak` is its largest resident size in MB, or NaN if it aborted. */
export async function runForPeak(args, env = {}, nodeFlags = []) {
  const command = [process.execPath, ...nodeFlags, `--import=${REPORT_PEAK}`, BIN, ...args];
  // A child's peak starts from its parent's, so a small shell stands between this process and the command.
  const { status, stderr } = await run('sh', ['-c', '"$@" >/dev/null; exit $?', 'sh', ...command], { env });
  return { status, stderr, peak: (Number(/^peak (\d+)$/m.exec(stderr)?.[1]) * 1024) / 1e6 };
}
