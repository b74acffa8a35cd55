import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Pool } from 'undici';
import { mustRun } from '../test/support/processes.js';
import { scratch } from '../test/support/scratch.js';
import { nameOf, ROLES } from './hosts.js';
import { percentile } from './report.js';
import { TOKEN } from './service.js';

/** What comes before and after a host's name in a request's path, and the request's headers. */
export const LOOKUP = ['/v1/enc/', '', { Authorization: `Bearer ${TOKEN}` }];
export const CONSUL_READ = ['/v1/kv/puppet-enc/host/', '?raw', {}];
const ROUNDS = 5;
const WRK_SECONDS = 2;

/** Requests a second under wrk, for hosts picked at random. Any failed request is an error. */
export async function throughput(scope, url, [before, after, headers], size, seconds) {
  const fields = Object.entries({ Host: '127.0.0.1', ...headers }).map(([name, value]) => `${name} = "${value}"`);
  const script = `
    math.randomseed(${Math.floor(Math.random() * 1e9)})
    local roles = {${ROLES.map((role) => `"${role}"`)}}
    local head, tail = wrk.format("GET", "${before}NAME${after}", { ${fields} }):match("^(.*)NAME(.*)$")
    request = function()
      local n = math.random(0, ${size - 1})
      return head .. string.format("%s%06d.dc%d.example.com", roles[n % #roles + 1], n, n % 3) .. tail
    end`;
  const file = join(scratch(scope, { 'random.lua': script }), 'random.lua');
  const output = await mustRun('wrk', [
    '--threads=1',
    '--connections=32',
    `--duration=${seconds}s`,
    `--script=${file}`,
    url,
  ]);
  if (/Non-2xx|Socket errors/.test(output)) throw new Error(`requests failed:\n${output}`);
  return Number(/Requests\/sec:\s*([\d.]+)/.exec(output)[1]);
}

/** The median rate of each target. They are measured alternately, so that a slow spell of the machine hits all alike. */
export async function alternatingRates(scope, size, ...targets) {
  const rates = targets.map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, [url, path]] of targets.entries())
      rates[index].push(await throughput(scope, url, path, size, WRK_SECONDS));
  }
  return rates.map((measured) => percentile(measured, 0.5));
}

/** The lowest rate of a service's first three seconds, each measured by itself. */
export async function coldRate(scope, url, size) {
  const rates = [];
  for (let second = 0; second < 3; second++) rates.push(await throughput(scope, url, LOOKUP, size, 1));
  return Math.min(...rates);
}

/** Starts `task(n)` at a fixed rate, whether or not earlier ones have ended. Times count from when each was due. */
export async function atRate(perSecond, seconds, task) {
  const start = performance.now();
  const runs = [];
  for (let n = 0; n < perSecond * seconds; n++) {
    const due = start + (n * 1000) / perSecond;
    while (performance.now() < due) await setTimeout(Math.ceil(due - performance.now()));
    runs.push(task(n).then(() => performance.now() - due));
  }
  return Promise.all(runs);
}

/** The 99th percentile, in milliseconds, of 500 random lookups a second. */
export async function lookupP99(url, size, seconds, [before, after, headers] = LOOKUP) {
  const pool = new Pool(url, { connections: 64 });
  const lookUp = async () => {
    const reply = await pool.request({
      method: 'GET',
      headers,
      path: before + nameOf(Math.floor(Math.random() * size)) + after,
    });
    for await (const _ of reply.body);
    if (reply.statusCode !== 200 || reply.headers['x-enc-stale'])
      throw new Error(`a lookup failed or was stale (${reply.statusCode})`);
  };
  // The first second warms this client, not the service.
  const times = (await atRate(500, seconds + 1, lookUp)).slice(500);
  await pool.close();
  return percentile(times, 0.99);
}

export function peakMegabytes(pid) {
  return (Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024) / 1e6;
}

export async function timed(work) {
  const began = performance.now();
  const result = await work();
  return [performance.now() - began, result];
}

/** Gives a function that tells what share of the CPU time wanted since now went to other virtual machines. */
export function watchSteal() {
  const read = () => {
    const [user, nice, system, , , irq, softirq, steal] = readFileSync('/proc/stat', 'utf8').match(/\d+/g).map(Number);
    return { steal, wanted: user + nice + system + irq + softirq + steal };
  };
  const start = read();
  return () => (read().steal - start.steal) / (read().wanted - start.wanted);
}
