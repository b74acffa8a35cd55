// Runs tap beside one puppetserver, which takes too long to start for each test file to have its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram } from './peers.js';
import { mustRun, ROOT } from './processes.js';
import { PUPPET } from './puppet.js';
import { launchPuppetserver } from './puppetserver.js';

const named = process.argv.slice(2);
const all = readdirSync(join(ROOT, 'test'), { recursive: true }).filter((file) => file.endsWith('.test.ts'));
const files = named.length > 0 ? named : all.sort().map((file) => join('test', file));
const usesPuppet = (file) => /usePuppet|useCa/.test(readFileSync(file, 'utf8'));

const teardowns = [];
const env = { ...process.env };
if (!env.TEST_PUPPETSERVER && files.some(usesPuppet) && PUPPET.every(findProgram)) {
  env.TEST_PUPPETSERVER = await launchPuppetserver({ teardown: (step) => teardowns.unshift(step) });
}

// A fresh tap would load its default plugins, which cost each file seconds, until it has been built for .taprc.
const TAP = join(ROOT, 'node_modules/.bin/tap');
await mustRun(TAP, ['build']);
const tap = spawn(TAP, ['run', ...files], { env, stdio: 'inherit' });
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => tap.kill(signal));
const [status] = await once(tap, 'exit');
for (const step of teardowns) await step();
process.exitCode = status ?? 1;
