import { execFile } from 'node:child_process';

/** What a service started by systemd has, and none of the operator's variables: a token there would hide a fault. */
const ENVIRONMENT = { PATH: '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin' };
const TIMEOUT_MS = 60_000;
const MAX_OUTPUT_BYTES = 64 * 1024 * 1024;

export interface Outcome {
  /** The exit status, or else the signal or the system's error. */
  readonly status: number | string;
  readonly stdout: string;
  readonly stderr: string;
}

/** Root runs the program as the given user, with that user's groups, where it can. `user` says who did run it. */
export async function runAs(user: string, program: string, args: string[]): Promise<Outcome & { user: string }> {
  const group = process.getuid?.() === 0 ? await runCleanly('id', ['-g', '--', user]) : undefined;
  if (group?.status === 0) {
    const identity = [`--reuid=${user}`, `--regid=${group.stdout.trim()}`, '--init-groups'];
    const outcome = await runCleanly('setpriv', [...identity, '--', program, ...args]);
    if (outcome.status !== 'ENOENT') return { ...outcome, user };
  }
  return { ...(await runCleanly(program, args)), user: 'this user' };
}

/** Runs a program as a service would be run, from / and with none of the operator's variables. */
export function runCleanly(program: string, args: readonly string[], timeout = TIMEOUT_MS): Promise<Outcome> {
  return new Promise((resolve) => {
    execFile(
      program,
      args,
      { env: ENVIRONMENT, cwd: '/', timeout, maxBuffer: MAX_OUTPUT_BYTES },
      (error, stdout, stderr) =>
        resolve({ status: error ? (error.code ?? error.signal ?? 'an error') : 0, stdout, stderr }),
    );
  });
}
