#!/usr/bin/env node
import { runProgram } from './cli/program.js';
import { tuneRuntime } from './cli/tune-runtime.js';

tuneRuntime();

process.exitCode = await runProgram(process.argv.slice(2), process);
