import { execFile } from 'node:child_process';
import { chmod, copyFile, mkdtemp, readdir, readFile, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { codeOf, FAILURES, messageOf } from '../../base/failure.js';
import { packagePath } from '../../base/files/package-path.js';
import type { Environment } from '../../base/settings/setting.js';

const SOURCE = packagePath('enc-shim');
const COMPILERS = ['cc', 'gcc', 'clang'];
/** Unlike the Makefile's, these make no warning an error: a newer compiler's new warning must not stop an install. */
const FLAGS = ['-std=c11', '-O2', '-fstack-protector-strong', '-s'];
const LINKINGS = { static: ['-static', '-DSTATIC_LINK'], dynamic: [] };
const COMMAND_LIMIT_MS = 120_000;

export type NativeShim =
  | { readonly outcome: 'built'; readonly bytes: Buffer; readonly origin: string }
  | { readonly outcome: 'impossible'; readonly reason: string };

/**
 * The C shim, seen to run on this machine: the prebuilt one, or else one compiled now.
 * The work is done under `directory`, since the package may be read-only and /tmp may forbid execution.
 */
export async function nativeShim(directory: string, env: Environment): Promise<NativeShim> {
  const buildDirectory = await mkdtemp(join(directory, '.enc-shim-'));
  const draft = join(buildDirectory, 'enc-shim');
  try {
    const copied = await copyFile(join(SOURCE, 'build/enc-shim'), draft).then(
      () => true,
      () => false,
    );
    if (copied && (await runs(draft))) return { outcome: 'built', bytes: await readFile(draft), origin: 'prebuilt' };
    return await compile(draft, env);
  } finally {
    await rm(buildDirectory, { recursive: true, force: true });
  }
}

async function compile(draft: string, env: Environment): Promise<NativeShim> {
  const sources = (await readdir(SOURCE)).filter((file) => file.endsWith('.c')).map((file) => join(SOURCE, file));
  const candidates = env.CC?.trim() ? [env.CC.trim()] : COMPILERS;
  let reason = `no C compiler was found (tried ${candidates.join(', ')})`;
  for (const compiler of candidates) {
    const [program = '', ...ownFlags] = compiler.split(/\s+/);
    for (const [linking, linkFlags] of Object.entries(LINKINGS)) {
      const args = [...ownFlags, ...FLAGS, ...linkFlags, '-o', draft, ...sources];
      try {
        await promisify(execFile)(program, args, { env, timeout: COMMAND_LIMIT_MS });
        const origin = `compiled with ${compiler}, ${linking}`;
        if (await runs(draft)) return { outcome: 'built', bytes: await readFile(draft), origin };
        reason = `what the C compiler ${compiler} built does not run there`;
      } catch (error) {
        if (codeOf(error) !== 'ENOENT') reason = `the C compiler ${compiler} failed (${compilerError(error)})`;
      }
    }
  }
  return { outcome: 'impossible', reason };
}

/** The compiler's own error. The first line of the message is skipped, since it only repeats the command. */
function compilerError(error: unknown): string {
  const lines = messageOf(error).split('\n').slice(1);
  return lines.find((line) => /error/i.test(line)) ?? (lines[0] || codeOf(error) || 'with no message');
}

/** With no certname a working shim reports its usage, and touches no network. One from an old build lacks --autosign. */
async function runs(path: string): Promise<boolean> {
  try {
    await chmod(path, 0o755);
    // A program for another machine is handed to sh, which may make files of what it reads.
    await promisify(execFile)(path, [], { cwd: dirname(path), timeout: COMMAND_LIMIT_MS });
    return false;
  } catch (error) {
    const { code, stdout } = error as { code?: unknown; stdout?: string };
    return code === FAILURES.usage.exitCode && /^enc-shim: .*--autosign/.test(stdout ?? '');
  }
}
