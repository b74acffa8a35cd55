// Runs the test files, or those named, beside one puppetserver, which takes too long to start for each to have its own.
import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import t from 'tap';
import { findProgram } from './peers.js';
import { ROOT } from './processes.js';
import { PUPPET } from './puppet.js';
import { launchPuppetserver } from './puppetserver.js';

/** It only ends a file that hangs. */
const TIMEOUT_S = 900;
/** These take minutes, so they start first. */
const SLOW = /setup\/agent|terraform\/(machine|lifecycle|modules)|machines\/safety|package\/(tarball|git-url)/;
/** puppetserver 7 can lose a revocation that overlaps one of this file's cleans, so no other uses the CA meanwhile. */
const CLEANS = /certificates\/names\./;

const named = process.argv.slice(2);
const all = readdirSync(join(ROOT, 'test'), { recursive: true }).filter((file) => file.endsWith('.test.ts'));
const files = named.length > 0 ? named : all.sort().map((file) => join('test', file));

/** Whether a file asks for the shared puppetserver, by itself or through a fixture beside it. */
function usesPuppet(file) {
  const text = readFileSync(file, 'utf8');
  const imports = [...text.matchAll(/^(?:import .*|\}) from '\.\/(.*)\.js';$/gm)];
  const fixtures = imports.map(([, name]) => join(dirname(file), `${name}.ts`));
  return /\b(usePuppet|useCa)\(/.test(text) || fixtures.some(usesPuppet);
}

t.setTimeout(0);
const env = { ...process.env, TAP_TIMEOUT: String(TIMEOUT_S) };
if (!env.TEST_PUPPETSERVER && files.some(usesPuppet) && PUPPET.every(findProgram)) {
  env.TEST_PUPPETSERVER = await launchPuppetserver(t);
}

function runTogether(name, group) {
  if (group.length === 0) return;
  t.test(name, { timeout: 0 }, async (t) => {
    // Most tests wait on servers, so more of them than cores can run at once.
    t.jobs = availableParallelism() + 1;
    for (const file of group.toSorted((one, other) => SLOW.test(other) - SLOW.test(one))) {
      // tap's own loaders, which it puts in NODE_OPTIONS, would cost each file seconds.
      const command = ['-u', 'NODE_OPTIONS', process.execPath, '--import=tsx', file];
      t.spawn('/usr/bin/env', command, { env, buffered: true, timeout: TIMEOUT_S * 1000 }, file);
    }
  });
}

const goesSecond = (file) => usesPuppet(file) && !CLEANS.test(file);
runTogether(
  'the files that need no share of the CA',
  files.filter((file) => !goesSecond(file)),
);
runTogether('the files that share puppetserver', files.filter(goesSecond));
