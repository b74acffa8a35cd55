#!/usr/bin/env node
import { runProgram } from './cli/program.js';
import { codeOf } from './failure/failure.js';

// A reader such as `head` may close the pipe early, which is no failure of ours.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') throw error;
});

process.exitCode = await runProgram(process.argv.slice(2), process);
