import { cpus, totalmem } from 'node:os';
import { findProgram } from '../test/support/peers.js';
import { benchFleet } from './fleet.js';
import { benchGroups } from './groups.js';
import { benchHistory } from './history.js';
import { benchImport } from './import.js';
import { watchSteal } from './load.js';
import { benchMemory } from './memory.js';
import { benchNodeRequest } from './node-request.js';
import { Report, withScope } from './report.js';
import { benchShim } from './shim.js';
import { benchSync } from './sync.js';

const sizes = (process.env.BENCH_HOSTS ?? '10000,100000').split(',').map(Number);
const runs = Number(process.env.BENCH_RUNS ?? 3);
const sections = {
  shim: (report) => withScope((scope) => benchShim(scope, report)),
  'node-request': (report) => withScope((scope) => benchNodeRequest(scope, report)),
  async fleet(report) {
    for (const size of sizes) await withScope((scope) => benchFleet(scope, report, size));
  },
  groups: (report) => withScope((scope) => benchGroups(scope, report, Math.max(...sizes))),
  history: (report) => withScope((scope) => benchHistory(scope, report, Math.max(...sizes))),
  import: (report) => withScope((scope) => benchImport(scope, report)),
  memory: benchMemory,
  sync: (report) => withScope((scope) => benchSync(scope, report, Math.max(...sizes))),
};

const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(sections);
const unknown = wanted.find((name) => !Object.hasOwn(sections, name));
const missing = ['consul', 'wrk', 'hyperfine', 'curl', 'cc'].filter((program) => !findProgram(program));
if (unknown !== undefined || missing.length > 0) {
  console.error(
    unknown ? `no section ${unknown}; use ${Object.keys(sections).join(', ')}` : `install ${missing.join(', ')}`,
  );
  process.exit(64);
}

console.log(`${cpus().length} x ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`);
const report = new Report();
for (let run = 1; run <= runs; run++) {
  console.log(`\n== Run ${run} of ${runs}`);
  for (const name of wanted) {
    const stolen = watchSteal();
    await sections[name](report);
    report.figure('CPU time taken by other virtual machines', stolen() * 100, '%');
  }
}
if (runs > 1) {
  console.log(`\n== The range of ${runs} runs`);
  report.printRanges();
}
const missed = report.missed().length;
console.log(missed === 0 ? '\nEvery target was met.' : `\nTargets missed: ${missed}.`);
process.exitCode = missed === 0 ? 0 : 1;
