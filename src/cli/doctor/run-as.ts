import { execFile } from 'node:child_process';

/** What a service started by systemd has, and none of the operator's variables: a token there would hide a fault. */
const ENVIRONMENT = { PATH: '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin' };
const LIMITS = { timeout: 60_000, maxBuffer: 64 * 1024 * 1024 };

export interface Outcome {
  /** The exit status, or else the signal or the system's error. */
  readonly status: number | string;
  readonly stdout: string;
  readonly stderr: string;
}

/** Root runs the program as the given user, with that user's groups, where it can. `user` says who did run it. */
export async function runAs(user: string, program: string, args: string[]): Promise<Outcome & { user: string }> {
  const group = process.getuid?.() === 0 ? await run('id', ['-g', '--', user]) : undefined;
  if (group?.status === 0) {
    const identity = [`--reuid=${user}`, `--regid=${group.stdout.trim()}`, '--init-groups'];
    const outcome = await run('setpriv', [...identity, '--', program, ...args]);
    if (outcome.status !== 'ENOENT') return { ...outcome, user };
  }
  return { ...(await run(program, args)), user: 'this user' };
}

function run(program: string, args: string[]): Promise<Outcome> {
  return new Promise((resolve) => {
    execFile(program, args, { env: ENVIRONMENT, cwd: '/', ...LIMITS }, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal ?? 'an error') : 0, stdout, stderr }),
    );
  });
}
