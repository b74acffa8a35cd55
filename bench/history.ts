import { startConsul } from '../test/support/consul.js';
import { scratch } from '../test/support/scratch.js';
import { documentOf, nameOf, ROLES, storeHosts } from './hosts.js';
import { peakMegabytes, timed } from './load.js';
import { percentile } from './report.js';
import { startGuardedService, untilWarm } from './service.js';

const GROUPS = 200;
const GROUP_CHANGES = 100;
const HOST_CHANGES = 2000;
const ASKED = 20;

const groupOf = (n, revision) =>
  `match: "${ROLES[n % ROLES.length]}${String(n).padStart(3, '0')}*"\nparameters:\n  g${n}: ${revision}\n`;

/**
 * The history's memory is the peak of a service with --state-dir less that of one without, after the same work, so it
 * includes the snapshot's. The section `fleet` runs with --state-dir, and so holds the lookup targets with a history.
 */
export async function benchHistory(scope, report, size) {
  const changes = `${HOST_CHANGES.toLocaleString('en-US')} changes to hosts and ${GROUP_CHANGES} to groups`;
  report.heading(`The history of ${size.toLocaleString('en-US')} hosts and ${GROUPS} groups, after ${changes}`);
  const consul = await startConsul(scope);
  await storeHosts(consul, size);
  await consul.putMany(Array.from({ length: GROUPS }, (_, n) => [`group/g${n}`, groupOf(n, 0)]));
  let revision = 0;
  const ask = async (service, path, options) => {
    const reply = await service.request(path, options);
    if (reply.status !== 200) throw new Error(reply.text);
    return reply;
  };
  const change = async (service) => {
    for (let n = 0; n < GROUP_CHANGES; n++) {
      await ask(service, `/v1/groups/g${n % 10}`, { method: 'PUT', body: groupOf(n % 10, ++revision) });
    }
    const changed = Array.from({ length: HOST_CHANGES }, (_, n) => n % size);
    await consul.putMany(changed.map((n) => [`host/${nameOf(n)}`, documentOf(n, ++revision)]));
    await untilWarm(service);
  };

  const plain = await startGuardedService(scope, [], consul);
  await untilWarm(plain);
  await change(plain);
  const without = peakMegabytes(plain.pid);
  await plain.stop();

  const service = await startGuardedService(scope, ['--state-dir', scratch(scope)], consul);
  await untilWarm(service);
  await ask(service, '/v1/history');
  await change(service);
  await ask(service, '/v1/history');
  const times = [];
  for (let n = 0; n < ASKED; n++) {
    const document = n % 4 === 3 ? `group/g${n % 10}` : `host/${nameOf(n)}`;
    const [ms, reply] = await timed(() => ask(service, `/v1/history?texts=true&document=${document}`));
    if (reply.json().entries.length === 0) throw new Error(`${document} has no history`);
    times.push(ms);
  }
  report.figure(`one document's history (median of ${ASKED})`, percentile(times, 0.5), 'ms');
  report.figure(`one document's history (worst of ${ASKED})`, Math.max(...times), 'ms', { atMost: 200 });
  report.figure('peak memory added by --state-dir', peakMegabytes(service.pid) - without, 'MB', { atMost: 50 });
  const bytes = Number(/^puppet_enc_history_bytes (\d+)/m.exec((await ask(service, '/metrics')).text)[1]);
  report.figure('the history file', bytes / 1e6, 'MB', { atMost: 50 });
  const [stateMs] = await timed(() => ask(service, `/v1/history/state?at=${new Date().toISOString()}`));
  report.figure('the whole fleet as at a time', stateMs / 1000, 's');
}
