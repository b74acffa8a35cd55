import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const BIN = join(ROOT, 'dist/bin.js');

/** The developer's own settings and proxies must not steer a test away from the servers it started. */
function cleanEnvironment(program) {
  const foreign = /^(PUPPET_ENC_|CONSUL_|TAP|_TAPJS|NODE_OPTIONS$|NODE_V8_COVERAGE$)|_proxy$/i;
  // npm may need extra authorities to reach its registry. The product needs none, and reading them slows each start.
  const isForeign = (name) => foreign.test(name) || (name === 'NODE_EXTRA_CA_CERTS' && program === process.execPath);
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !isForeign(name)));
}

/** Starts a program, gathering its output in `stdout` and `stderr`. `exited` gives its status, or its signal. */
export function launch(program, args, { env = {}, input = '', ...options } = {}) {
  // tap slips its loaders into NODE_OPTIONS at each spawn, which would slow the product and change how it takes signals.
  const child = spawn('/usr/bin/env', ['-u', 'NODE_OPTIONS', program, ...args], {
    env: { ...cleanEnvironment(program), ...env },
    ...options,
  });
  const running = {
    pid: child.pid,
    stdout: '',
    stderr: '',
    ended: false,
    exited: once(child, 'close').then(([status, signal]) => {
      running.ended = true;
      return status ?? signal;
    }),
    signal: (signal) => child.kill(signal),
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      child.kill('SIGCONT');
      return running.exited;
    },
  };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      running[stream] += text;
    });
  }
  child.stdin.on('error', () => {}).end(input);
  const reap = () => child.kill('SIGKILL');
  process.setMaxListeners(0).on('exit', reap);
  child.on('exit', () => process.off('exit', reap));
  return running;
}

/** Runs a program to its end: `{ status, stdout, stderr }`. Options: env, input, cwd, uid, gid. */
export async function run(program, args = [], options = {}) {
  const running = launch(program, args, options);
  return { status: await running.exited, stdout: running.stdout, stderr: running.stderr };
}

/** Like `run`, but a failure throws. Gives stdout. */
export async function mustRun(program, args = [], options = {}) {
  const { status, stdout, stderr } = await run(program, args, options);
  if (status !== 0) throw new Error(`${program} ${args.join(' ')} exited ${status}:\n${stdout}${stderr}`);
  return stdout;
}

/** Runs the built `puppet-enc`. */
export function cli(args, options = {}) {
  return run(process.execPath, [BIN, ...args], options);
}
