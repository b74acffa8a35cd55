import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startConsul } from '../test/support/consul.js';
import { BIN, mustRun } from '../test/support/processes.js';
import { scratch } from '../test/support/scratch.js';
import { startService } from '../test/support/service.js';
import { nameOf, storeHosts } from './hosts.js';

export async function benchShim(scope, report) {
  report.heading('One ENC call, from exec to exit (median)');
  const consul = await startConsul(scope);
  await storeHosts(consul, 1000);
  const service = await startService(scope, [], consul);
  const directory = scratch(scope, { script: `#!/bin/bash\ncurl -s "${consul.url}/v1/kv/puppet-enc/host/$1?raw"\n` });
  const [script, shim, results] = ['script', 'enc-shim', 'results.json'].map((file) => join(directory, file));
  chmodSync(script, 0o755);
  await mustRun(process.execPath, [BIN, 'install-shim', shim, '--url', service.url]);

  const median = async (command, runs) => {
    const options = ['--shell=none', `--warmup=${runs / 4}`, `--runs=${runs}`, `--export-json=${results}`];
    await mustRun('hyperfine', [...options, `${command} ${nameOf(7)}`]);
    return JSON.parse(readFileSync(results, 'utf8')).results[0].median * 1000;
  };
  const curlMs = await median(script, 200);
  const shimMs = await median(`${shim} --url ${service.url}`, 1000);
  report.figure('curl script, straight to Consul', curlMs, 'ms');
  report.figure('enc-shim, through the service to Consul', shimMs, 'ms');
  report.figure('  as a share of the script', shimMs / curlMs, '', { atMost: 0.2 });
  report.figure(
    'puppet-enc classify',
    await median(`${process.execPath} ${BIN} classify --url ${service.url}`, 20),
    'ms',
  );
}
