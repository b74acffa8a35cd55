import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startConsul } from '../test/support/consul.js';
import { scratch } from '../test/support/scratch.js';
import { until } from '../test/support/wait.js';
import { documentOf, nameOf, storeHosts } from './hosts.js';
import { alternatingRates, atRate, CONSUL_READ, LOOKUP, lookupP99, peakMegabytes, timed } from './load.js';
import { startGuardedService, untilWarm } from './service.js';

const CHURN_SECONDS = 15;

export async function benchFleet(scope, report, size) {
  report.heading(`${size.toLocaleString('en-US')} hosts of ${documentOf(size - 1).length} bytes`);
  const target = (limit) => (size === 100_000 ? limit : {});
  const consul = await startConsul(scope);
  await storeHosts(consul, size);
  let revision = 0;
  const change = () => {
    const n = Math.floor(Math.random() * size);
    return consul.put(`host/${nameOf(n)}`, documentOf(n, ++revision));
  };

  const p99UnderChange = async (url, path) =>
    (await Promise.all([lookupP99(url, size, CHURN_SECONDS, path), atRate(10, CHURN_SECONDS + 1, change)]))[0];
  const floor = await p99UnderChange(consul.url, [CONSUL_READ[0], '?consistent', {}]);
  report.figure('Consul alone: p99 at 500 reads and 10 writes a second', floor, 'ms');

  for (const reads of ['cached', 'consistent']) {
    const stateDir = scratch(scope);
    const args = ['--reads', reads, '--state-dir', stateDir];
    const [readyMs, service] = await timed(() => startGuardedService(scope, args, consul));
    report.figure(`${reads}: ready after`, readyMs / 1000, 's', target({ atMost: 5 }));
    const [warmMs] = await timed(() => untilWarm(service));
    report.figure(`${reads}: every answer rendered within`, (readyMs + warmMs) / 1000, 's');
    const [ours, theirs] = await alternatingRates(scope, size, [service.url, LOOKUP], [consul.url, CONSUL_READ]);
    report.figure(`${reads}: lookups`, ours, '/s');
    report.figure(`${reads}: Consul's own single-key reads`, theirs, '/s');
    report.figure(
      `${reads}: share of Consul's rate`,
      ours / theirs,
      '',
      reads === 'cached' ? {} : target({ atLeast: 0.2 }),
    );
    const p99 = await p99UnderChange(service.url, LOOKUP);
    report.figure(`${reads}: p99 at 500 lookups and 10 writes a second`, p99, 'ms', target({ atMost: 20 }));
    if (reads === 'consistent') await benchSnapshotLag(report, consul, stateDir, size);
    report.figure(`${reads}: peak memory`, peakMegabytes(service.pid), 'MB', target({ atMost: 400 }));
    if (reads === 'consistent') await benchOutage(scope, report, consul, service, args);
    await service.stop();
  }
}

async function benchSnapshotLag(report, consul, stateDir, size) {
  const lags = [];
  for (let n = 0; n < 3; n++) {
    const document = documentOf(n, -1);
    await consul.put(`host/${nameOf(n)}`, document);
    const isSaved = () => readFileSync(join(stateDir, 'snapshot')).includes(Buffer.from(document).toString('base64'));
    lags.push((await timed(() => until('the write is saved', isSaved)))[0]);
  }
  report.figure(
    'a write is in the snapshot within (worst of 3)',
    Math.max(...lags) / 1000,
    's',
    size === 10_000 ? { atMost: 5 } : {},
  );
}

async function benchOutage(scope, report, consul, service, args) {
  const staleLookupMs = async (asked, n) => {
    const [ms, reply] = await timed(() => asked.request(`/v1/enc/${nameOf(n)}`));
    if (reply.status !== 200 || !reply.headers['x-enc-stale']) throw new Error(`no stale answer: ${reply.text}`);
    return ms;
  };
  consul.freeze();
  report.figure('Consul frozen: the first answer', await staleLookupMs(service, 1), 'ms', { atMost: 1000 });
  report.figure('Consul frozen: the next', await staleLookupMs(service, 2), 'ms');
  await service.stop();
  await consul.kill();
  const [readyMs, restarted] = await timed(() => startGuardedService(scope, args, consul));
  await staleLookupMs(restarted, 3);
  report.figure('Consul dead: ready from the snapshot after', readyMs / 1000, 's', { atMost: 5 });
}
