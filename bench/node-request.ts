import { chmodSync, rmSync } from 'node:fs';
import { Agent } from 'node:https';
import { join } from 'node:path';
import { askForCatalog, askForNode } from '../test/puppet/requests.js';
import { startConsul } from '../test/support/consul.js';
import { BIN, mustRun } from '../test/support/processes.js';
import { usePuppet } from '../test/support/puppet.js';
import { scratch } from '../test/support/scratch.js';
import { percentile } from './report.js';
import { startGuardedService, TOKEN } from './service.js';

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 10);
const REQUESTS = 30;
const DOCUMENT =
  'environment: production\nclasses:\n  role::web:\n  ntp: {servers: [a, b]}\nparameters: {site: ams1}\n';

/** About as many and as large as Facter's own on a small server: 20 kB as JSON. */
function factsOfServer() {
  const entries = (count, make) => Object.fromEntries(Array.from({ length: count }, (_, at) => make(at)));
  const mount = (at) => ({
    device: `/dev/sda${at}`,
    size: '20.00 GiB',
    size_bytes: 2 ** 34 + at,
    options: ['rw', 'relatime'],
  });
  return {
    os: { family: 'Debian', release: { major: '12' } },
    mountpoints: entries(100, (at) => [`/srv/volume${at}`, mount(at)]),
    ...entries(200, (at) => [`fact_${at}`, `the value of the fact with number ${at}`]),
  };
}

/** Times one node request, the same in all but the classifier, on a kept connection to a real puppetserver. */
export async function benchNodeRequest(scope, report) {
  report.heading('One node request inside puppetserver (median)');
  const [puppet, consul] = await Promise.all([usePuppet(scope), startConsul(scope)]);
  const files = { script: `#!/bin/bash\ncurl -s "${consul.url}/v1/kv/puppet-enc/host/$1?raw"\n`, token: TOKEN };
  const home = scratch(scope, files);
  const [script, token, shim] = ['script', 'token', 'enc-shim'].map((file) => join(home, file));
  const url = `unix:${join(home, 'enc.sock')}`;
  await startGuardedService(scope, ['--listen', url], consul);
  chmodSync(script, 0o755);
  await mustRun(process.execPath, [BIN, 'install-shim', shim, '--url', url]);

  const node = await puppet.enrol(`web1.${puppet.domain}`);
  await consul.put(`host/${node.certname}`, DOCUMENT);
  // This saves the facts, which every later request loads and the terminus sends.
  await askForCatalog(puppet, node, { environment: 'production', facts: factsOfServer() });
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  scope.teardown(() => agent.destroy());

  const ways = {
    'no classifier': {},
    'curl script': { external_nodes: script },
    'enc-shim': { external_nodes: `${shim} --url ${url} --token-file ${token}` },
    'node terminus': { 'puppet_enc.yaml': JSON.stringify({ url, token_file: token }) },
  };
  const times = new Map(Object.keys(ways).map((way) => [way, []]));
  // The ways take turns, so that they share any drift. The first half is not counted, while the JVM compiles.
  for (let round = -ROUNDS; round < ROUNDS; round++) {
    for (const [way, settings] of Object.entries(ways)) {
      rmSync(join(puppet.directory, 'hooks', puppet.domain), { recursive: true, force: true });
      puppet.configure(settings);
      for (let asked = 0; asked < REQUESTS; asked++) {
        const began = performance.now();
        const { status, text } = await askForNode(puppet, node, 'production', { agent });
        if (round >= 0) times.get(way).push(performance.now() - began);
        const isRight = text.includes('fact_199') && text.includes('role::web') === (way !== 'no classifier');
        if (status !== 200 || !isRight) throw new Error(`${way} gave ${status}: ${text.slice(0, 500)}`);
      }
    }
  }
  const median = (way) => percentile(times.get(way), 0.5);
  const added = (way) => median(way) - median('no classifier');
  for (const way of times.keys()) report.figure(way, median(way), 'ms');
  report.figure('what enc-shim adds, as a share of what the script adds', added('enc-shim') / added('curl script'));
  const share = added('node terminus') / added('curl script');
  report.figure('what the terminus adds, as a share of what the script adds', share, '', { atMost: 0.35 });
}
