import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startConsul } from '../test/support/consul.js';
import { BIN, mustRun } from '../test/support/processes.js';
import { scratch } from '../test/support/scratch.js';
import { nameOf, storeHosts } from './hosts.js';
import { percentile } from './report.js';
import { startGuardedService, TOKEN, untilWarm } from './service.js';

const HOSTS = 5000;
const ROUNDS = 10;

export async function benchShim(scope, report) {
  report.heading('One ENC call, from exec to exit (median)');
  const consul = await startConsul(scope);
  await storeHosts(consul, HOSTS);
  const service = await startGuardedService(scope, [], consul);
  await untilWarm(service);
  const files = { script: `#!/bin/bash\ncurl -s "${consul.url}/v1/kv/puppet-enc/host/$1?raw"\n`, token: TOKEN };
  const directory = scratch(scope, files);
  const [script, token, shim, results] = ['script', 'token', 'enc-shim', 'results.json'].map((file) =>
    join(directory, file),
  );
  chmodSync(script, 0o755);
  await mustRun(process.execPath, [BIN, 'install-shim', shim, '--url', service.url]);

  let asked = 0;
  /** The time of each of some calls, every one for a host that has not been asked for before. */
  const timesOf = async (command, calls) => {
    const hosts = Array.from({ length: calls }, () => nameOf(asked++));
    const options = ['--shell=none', '--style=none', '--runs=1', `--export-json=${results}`];
    await mustRun('hyperfine', [...options, '--parameter-list', 'host', hosts.join(), `${command} {host}`]);
    return JSON.parse(readFileSync(results, 'utf8')).results.map(({ median }) => median * 1000);
  };
  const flags = `--url ${service.url} --token-file ${token}`;
  const [curlTimes, shimTimes] = [[], []];
  // A service that has been up for a few Puppet runs has compiled its code, and these calls are not counted.
  for (let round = 0; round < ROUNDS; round++) await timesOf(`${shim} ${flags}`, 200);
  for (let round = 0; round < ROUNDS; round++) {
    curlTimes.push(...(await timesOf(script, 30)));
    shimTimes.push(...(await timesOf(`${shim} ${flags}`, 100)));
  }
  const [curlMs, shimMs] = [percentile(curlTimes, 0.5), percentile(shimTimes, 0.5)];
  report.figure('curl script, straight to Consul', curlMs, 'ms');
  report.figure('enc-shim, through the service to Consul', shimMs, 'ms');
  report.figure('enc-shim as a share of the script', shimMs / curlMs, '', { atMost: 0.2 });
  const classifyTimes = await timesOf(`${process.execPath} ${BIN} classify ${flags}`, 10);
  report.figure('puppet-enc classify', percentile(classifyTimes, 0.5), 'ms');
}
