#!/usr/bin/env node
import { codeOf, FAILURES } from './base/failure.js';
import { runProgram } from './cli/program.js';
import { tuneRuntime } from './cli/tune-runtime.js';

tuneRuntime();

// A reader such as `head` may close the pipe early, which is no failure of ours.
process.stdout.on('error', (error) => {
  if (codeOf(error) === 'EPIPE') return;
  process.stderr.write(`puppet-enc: cannot write to stdout (${codeOf(error)}); check where it leads\n`);
  process.exit(FAILURES.unavailable.exitCode);
});

process.exitCode = await runProgram(process.argv.slice(2), process);
