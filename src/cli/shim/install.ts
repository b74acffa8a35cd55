import { chmod, mkdir, readFile, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { codeOf, Failure } from '../../base/failure.js';
import { writeAtomically } from '../../base/files/write-atomically.js';
import type { Environment } from '../../base/settings/setting.js';
import { type NativeShim, nativeShim } from './native.js';
import { flagsOf, puppetConf, usesHttps } from './puppet-conf.js';
import type { ShimSettings } from './settings.js';
import { autosignWrapper, classifyWrapper, MARK, nativeAutosignWrapper, ownLauncher } from './wrappers.js';

const EXECUTABLE = 0o755;

export interface Installation {
  /** What was done, a sentence each. */
  readonly notes: readonly string[];
  readonly puppetConf: string;
}

export interface BuiltShim {
  /** In the order of writing, so that the script that passes --autosign never stands beside a shim that lacks that flag. */
  readonly files: readonly { readonly path: string; readonly content: string | Buffer }[];
  /** Which shim it is, and where it goes. */
  readonly description: string;
}

/** Installs the shim and, beside it, the autosign executable. A running puppetserver finds each one whole. */
export async function installShim(given: string, settings: ShimSettings, env: Environment): Promise<Installation> {
  if (given === '') throw new Failure('usage', 'the path is empty; give one such as /usr/local/bin/enc-shim');
  const isDirectory = given.endsWith('/') || (await stat(given).catch(() => undefined))?.isDirectory();
  const shim = resolve(isDirectory ? join(given, 'enc-shim') : given);
  const autosign = `${shim}-autosign`;
  const conf = puppetConf(shim, flagsOf(settings), autosign);

  try {
    const notes = [...(await keepForeignFile(shim)), ...(await keepForeignFile(autosign))];
    await makeDirectory(dirname(shim));
    const { files, description } = await buildShim(shim, settings, env, dirname(shim));
    for (const { path, content } of files) await writeAtomically(path, content, EXECUTABLE);
    notes.push(`Installed ${description}.`);
    if (settings.token !== undefined && settings.tokenFile === undefined) {
      notes.push('PUPPET_ENC_TOKEN is not saved. If the service needs a token, install again with --token-file.');
    }
    return { notes, puppetConf: conf };
  } catch (error) {
    const code = codeOf(error);
    if (code === undefined) throw error;
    throw new Failure('usage', `cannot install ${shim} (${code}); use sudo, or a path that this user may write`);
  }
}

/** The two executables for this machine. Compiling takes place under `workDirectory`, and leaves nothing there. */
export async function buildShim(
  shim: string,
  settings: ShimSettings,
  env: Environment,
  workDirectory: string,
): Promise<BuiltShim> {
  const [autosign, flags] = [`${shim}-autosign`, flagsOf(settings)];
  const native: NativeShim = usesHttps(settings)
    ? { outcome: 'impossible', reason: 'the C shim has no HTTPS' }
    : await nativeShim(workDirectory, env);
  if (native.outcome === 'built') {
    return {
      files: [
        { path: shim, content: native.bytes },
        { path: autosign, content: nativeAutosignWrapper(shim, flags) },
      ],
      description: `the C shim (${native.origin}) at ${shim}`,
    };
  }
  return {
    files: [
      { path: autosign, content: autosignWrapper(ownLauncher(), flags) },
      { path: shim, content: classifyWrapper(ownLauncher()) },
    ],
    description: `the TypeScript shim, which is slower to start, at ${shim}: ${native.reason}`,
  };
}

/** The path may hold the operator's own ENC script, which is kept so that they can return to it. */
async function keepForeignFile(path: string): Promise<string[]> {
  const found = await stat(path).catch(() => undefined);
  if (found === undefined) return [];
  if (!found.isFile()) throw new Failure('usage', `${path} exists and is not a file; give another path`);
  const bytes = await readFile(path);
  if (bytes.length === 0 || bytes.includes(MARK)) return [];
  await writeAtomically(`${path}.previous`, bytes, found.mode & 0o777);
  return [`Kept the file that was there as ${path}.previous.`];
}

/** puppetserver runs as another user, so a strict umask must not close the directories that are made here. */
async function makeDirectory(path: string): Promise<void> {
  const outermost = await mkdir(path, { recursive: true });
  for (let made = path; outermost !== undefined && made.startsWith(outermost); made = dirname(made)) {
    await chmod(made, EXECUTABLE);
  }
}
