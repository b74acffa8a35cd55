import { startConsul } from '../test/support/consul.js';
import { scratch, writeFiles } from '../test/support/scratch.js';
import { documentOf, nameOf, ROLES, storeHosts } from './hosts.js';
import { alternatingRates, CONSUL_READ, coldRate, LOOKUP, lookupP99, peakMegabytes, timed } from './load.js';
import { startGuardedService, untilWarm } from './service.js';

const BUSY_SECONDS = 15;
/** One host in so many is in the large group. */
const LARGE_EVERY = 20;

/** 500 groups: a root, one of 200 KB, 198 more that hosts list, and 100 each with a glob, a regular expression and a rule on facts. */
function groups() {
  const digits = (n) => String(n).padStart(3, '0');
  const series = (name, count, head) =>
    Array.from({ length: count }, (_, n) => [
      `group/${name}${n}`,
      `${head(n)}\nclasses: ["profile::${name}${n}"]\nparameters: {${name}_setting: ${n}}\n`,
    ]);
  const bulk = Array.from(
    { length: 4000 },
    (_, n) => `  setting_${1000 + n}: ${'value-'.repeat(5)}${digits(n % 1000)}\n`,
  );
  return [
    ['group/base', 'classes: [base]\nparameters: {site: example}\n'],
    ['group/large', `parameters:\n${bulk.join('')}`],
    ...series('team', 198, () => 'parent: base'),
    ...series('block', 100, (n) => `match: "*${digits(n)}???.dc?.example.com"`),
    ...series('pool', 100, (n) => `match: ["~", name, '^(${ROLES.join('|')})\\d{4}${digits(n).slice(1)}\\.']`),
    ...series('model', 100, (n) => `match: ["and", ["=", [fact, model], "m${n}"], [">", [fact, memory], "4"]]`),
  ];
}

export async function benchGroups(scope, report, size) {
  report.heading(`500 groups, one of them 200 KB, over ${size.toLocaleString('en-US')} hosts`);
  const target = (limit) => (size === 100_000 ? limit : {});
  const [plain, grouped] = [await startConsul(scope), await startConsul(scope)];
  await storeHosts(plain, size);
  await grouped.putMany(groups());
  await storeHosts(
    grouped,
    size,
    (n) => `${documentOf(n)}groups: [team${n % 198}${n % LARGE_EVERY ? '' : ', large'}]\n`,
  );
  const factsDir = scratch(scope);
  for (let n = 0; n < size; n++) {
    const values = { model: `m${(n * 7) % 100}`, memory: 16, os: { family: 'Debian' } };
    writeFiles(factsDir, { [`${nameOf(n)}.json`]: JSON.stringify({ name: nameOf(n), values }) });
  }

  for (const reads of ['cached', 'consistent']) {
    const args = ['--reads', reads, '--facts-dir', factsDir, '--state-dir', scratch(scope)];
    const [readyMs, service] = await timed(() => startGuardedService(scope, args, grouped));
    report.figure(`${reads}: ready after`, readyMs / 1000, 's', target({ atMost: 5 }));
    const cold = await coldRate(scope, service.url, size);
    report.figure(`${reads}: lookups in the slowest of the first 3 s`, cold, '/s', target({ atLeast: 2000 }));
    await untilWarm(service);
    const without = await startGuardedService(scope, ['--reads', reads], plain);
    await untilWarm(without);
    const targets = [
      [without.url, LOOKUP],
      [service.url, LOOKUP],
      [grouped.url, CONSUL_READ],
    ];
    const [plainRate, ours, theirs] = await alternatingRates(scope, size, ...targets);
    await without.stop();
    report.figure(`${reads}: lookups`, ours, '/s');
    report.figure(`${reads}: cost, as a multiple of that with no groups`, plainRate / ours, '', { atMost: 2 });
    report.figure(
      `${reads}: share of Consul's rate`,
      ours / theirs,
      '',
      reads === 'cached' ? {} : target({ atLeast: 0.2 }),
    );
    if (reads === 'consistent') await benchBusy(report, service, size);
    report.figure(`${reads}: peak memory`, peakMegabytes(service.pid), 'MB', target({ atMost: 400 }));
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
    report.figure(`${name}: the slowest`, Math.max(...times) / 1000, 's', { atMost: 10 });
    report.figure(`${name}: p99 of lookups meanwhile`, p99, 'ms', { atMost: 20 });
  }
}
