import { startConsul } from '../test/support/consul.js';
import { cli } from '../test/support/processes.js';
import { scratch, writeFiles } from '../test/support/scratch.js';
import { documentOf, nameOf, storeHosts } from './hosts.js';
import { peakMegabytes, timed } from './load.js';
import { startGuardedService, untilWarm } from './service.js';

const TEAMS = 99;

const hostOf = (n, revision) => `${documentOf(n, revision)}groups: [team${n % TEAMS}]\n`;
/** Every host is in one team, and so in `base`. */
const groupsOf = (revision) => [
  ['group/base', `classes: [base]\nparameters: {base_revision: ${revision}}\n`],
  ...Array.from({ length: TEAMS }, (_, n) => [
    `group/team${n}`,
    `parent: base\nparameters: {team: t${n}-${revision}}\n`,
  ]),
];

/** The directory has a tenth as many files as the store has hosts. Each time is that of the whole command. */
export async function benchSync(scope, report, size) {
  const count = size / 10;
  report.heading(
    `Planning a sync of ${count.toLocaleString('en-US')} files, over ${size.toLocaleString('en-US')} hosts`,
  );
  const target = size === 100_000 ? { atMost: 15 } : {};
  const consul = await startConsul(scope);
  await consul.putMany(groupsOf(0));
  await storeHosts(consul, size, hostOf);
  const service = await startGuardedService(scope, [], consul);
  await untilWarm(service);

  const site = scratch(scope);
  const write = (pairs) => writeFiles(site, Object.fromEntries(pairs.map(([key, text]) => [`${key}.yaml`, text])));
  const hostCount = count - groupsOf(0).length;
  const hostsOf = (revision) =>
    Array.from({ length: hostCount }, (_, n) => [`host/${nameOf(n * 10)}`, hostOf(n * 10, revision)]);
  const sync = async (changed, flags, env) => {
    const args = ['sync', site, '--source', 'bench', '--prune', '--json', ...flags];
    const [ms, { status, stdout, stderr }] = await timed(() => cli(args, { env }));
    if (status !== 0 || JSON.parse(stdout).impact.changed !== changed)
      throw new Error(`the sync went wrong: ${stderr}`);
    return ms / 1000;
  };
  const plan = async (what, changed) => {
    report.figure(`${what}: through the service`, await sync(changed, [], service.env), 's', target);
    report.figure(`${what}: straight from Consul`, await sync(changed, ['--consul'], consul.env), 's', target);
  };
  write([...groupsOf(0), ...hostsOf(0)]);
  await sync(0, ['--apply', '--force'], service.env);
  write(hostsOf(1));
  await plan("every host's file differs", hostCount);
  write(groupsOf(1));
  await plan('every file differs, and every node changes', size);
  report.figure('peak memory of the service', peakMegabytes(service.pid), 'MB');
}
