import { startConsul } from '../test/support/consul.js';
import { scratch, writeFiles } from '../test/support/scratch.js';
import { startService } from '../test/support/service.js';
import { alternatingRates, untilWarm } from './fleet.js';
import { documentOf, nameOf, ROLES, storeHosts } from './hosts.js';
import { LOOKUP, lookupP99, peakMegabytes, timed } from './load.js';

const BUSY_SECONDS = 20;

/** 500 groups: a root, 199 that hosts list, and 100 each with a glob, a regular expression and a rule on facts. */
function groups() {
  const digits = (n) => String(n).padStart(3, '0');
  const series = (name, count, head) =>
    Array.from({ length: count }, (_, n) => [
      `group/${name}${n}`,
      `${head(n)}\nclasses: ["profile::${name}${n}"]\nparameters: {${name}_setting: ${n}}\n`,
    ]);
  return [
    ['group/base', 'classes: [base]\nparameters: {site: example}\n'],
    ...series('team', 199, () => 'parent: base'),
    ...series('block', 100, (n) => `match: "*${digits(n)}???.dc?.example.com"`),
    ...series('pool', 100, (n) => `match: ["~", name, '^(${ROLES.join('|')})\\d{4}${digits(n).slice(1)}\\.']`),
    ...series('model', 100, (n) => `match: ["and", ["=", [fact, model], "m${n}"], [">", [fact, memory], "4"]]`),
  ];
}

export async function benchGroups(scope, report, size) {
  report.heading(`500 groups over ${size.toLocaleString('en-US')} hosts, each host in five`);
  const [plain, grouped] = [await startConsul(scope), await startConsul(scope)];
  await storeHosts(plain, size);
  await grouped.putMany(groups());
  await storeHosts(grouped, size, (n) => `${documentOf(n)}groups: [team${n % 199}]\n`);
  const factsDir = scratch(scope);
  for (let n = 0; n < size; n++) {
    const values = { model: `m${(n * 7) % 100}`, memory: 16, os: { family: 'Debian' } };
    writeFiles(factsDir, { [`${nameOf(n)}.json`]: JSON.stringify({ name: nameOf(n), values }) });
  }

  for (const reads of ['cached', 'consistent']) {
    const without = await startService(scope, ['--reads', reads], plain);
    await untilWarm(without);
    const service = await startService(scope, ['--reads', reads, '--facts-dir', factsDir], grouped);
    await untilWarm(service);
    const [plainRate, groupedRate] = await alternatingRates(scope, size, [without.url, LOOKUP], [service.url, LOOKUP]);
    report.figure(`${reads}: plain lookups`, plainRate, '/s');
    report.figure(`${reads}: lookups with groups`, groupedRate, '/s');
    report.figure('  cost, as a multiple of plain', plainRate / groupedRate, '', { atMost: 2 });
    await without.stop();
    if (reads === 'consistent') await benchBusy(report, service, size);
    report.figure(`${reads}: peak memory`, peakMegabytes(service.pid), 'MB');
    await service.stop();
  }
}

async function benchBusy(report, service, size) {
  const jobs = {
    'a filtered list': () => service.request('/v1/hosts?group=team7&limit=100'),
    'a dry run that changes every host': () =>
      service.request('/v1/preview/groups/base', { method: 'POST', body: 'classes: [base, audit]\n' }),
  };
  for (const [name, job] of Object.entries(jobs)) {
    const times = [];
    let measuring = true;
    const repeat = async () => {
      while (measuring) {
        const [ms, reply] = await timed(job);
        if (reply.status !== 200) throw new Error(reply.text);
        times.push(ms);
      }
    };
    const measure = () =>
      lookupP99(service.url, size, BUSY_SECONDS).finally(() => {
        measuring = false;
      });
    const [p99] = await Promise.all([measure(), repeat()]);
    report.figure(`${name} (slowest of ${times.length})`, Math.max(...times) / 1000, 's');
    report.figure('  p99 of 500 lookups a second meanwhile', p99, 'ms', { atMost: 20 });
  }
}
