// Runs tap beside one puppetserver, which takes too long to start for each test file to have its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram } from './peers.js';
import { ROOT } from './processes.js';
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

// The files that do without puppetserver go first, while it starts.
const ordered = [...files.filter((file) => !usesPuppet(file)), ...files.filter(usesPuppet)];
const tap = spawn(join(ROOT, 'node_modules/.bin/tap'), ['run', ...ordered], { env, stdio: 'inherit' });
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => tap.kill(signal));
const [status] = await once(tap, 'exit');
for (const step of teardowns) await step();
process.exitCode = status ?? 1;
