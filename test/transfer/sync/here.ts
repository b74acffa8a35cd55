import { PassThrough } from 'node:stream';
import { runProgram } from '../../../src/cli/program.js';

/** Runs a command in this process, which is much cheaper than starting one. */
export async function runHere(args, env = {}) {
  const [stdout, stderr] = [new PassThrough(), new PassThrough()];
  const texts = Promise.all([stdout.toArray(), stderr.toArray()]);
  const status = await runProgram(args, { env, stdin: new PassThrough().end(), stdout, stderr });
  stdout.end();
  stderr.end();
  const [out, err] = (await texts).map((chunks) => Buffer.concat(chunks).toString());
  return { status, stdout: out, stderr: err };
}

/** Documents by key, as the files of a tree. */
export const filesOf = (texts) => Object.fromEntries(Object.entries(texts).map(([key, text]) => [`${key}.yaml`, text]));
