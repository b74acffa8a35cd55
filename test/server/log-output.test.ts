import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { openSync, readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { needs } from '../support/peers.js';
import { BIN } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { request } from '../support/service.js';
import { until } from '../support/wait.js';

/** A service that logs every lookup to `output`, which takes its standard error too unless it is a pipe. */
async function serveInto(t, output, wrapper = []) {
  const home = scratch(t, { 'host/web1.yaml': 'classes: [base]' });
  const url = `unix:${join(home, '.sock')}`;
  const command = [process.execPath, BIN, 'serve', '--dir', home, '--listen', url, '--log-level', 'debug'];
  const child = spawn('/usr/bin/env', ['-i', ...wrapper, ...command], { stdio: ['ignore', output, output] });
  const exited = once(child, 'exit');
  t.teardown(() => child.kill('SIGKILL'));
  await until('it is ready', async () => child.exitCode !== null || (await request(url, '/readyz')).status === 200);
  const lost = async () =>
    Number(/^puppet_enc_log_lines_lost_total (\d+)$/m.exec((await request(url, '/metrics')).text)[1]);
  const lookUp = async (count, name = 'web1') => {
    const statuses = new Set();
    for (let n = 0; n < count; n++) statuses.add((await request(url, `/v1/enc/${name}`)).status);
    return [...statuses];
  };
  const stop = async () => child.kill() && (await exited)[0];
  return { child, lost, lookUp, stop };
}

t.test('lookups go on when the disk is full, and each lost line is counted', async (t) => {
  const { lost, lookUp, stop } = await serveInto(t, openSync('/dev/full', 'w'));
  const before = await lost();
  t.strictSame(await lookUp(5), [200]);
  t.equal(await lost(), before + 5);
  t.equal(await stop(), 0);
});

t.test("lookups go on when the log's reader has gone", async (t) => {
  const { child, lost, lookUp, stop } = await serveInto(t, 'pipe');
  t.equal(await lost(), 0);
  await once(child.stdout.destroy(), 'close');
  t.strictSame(await lookUp(5), [200]);
  t.equal(await lost(), 5);
  t.equal(await stop(), 0);
});

t.test("lookups go on when the log's reader stalls, and only so much is held for it", async (t) => {
  const { child, lost, lookUp, stop } = await serveInto(t, 'pipe');
  child.stdout.pause();
  // Each of these lines has the long name three times.
  while ((await lost()) === 0) await lookUp(200, 'n'.repeat(250));
  t.strictSame(await lookUp(5), [200]);
  t.equal(await stop(), 0);
});

if (needs(t, 'prlimit')) {
  t.test('when there is room again the log goes on, on a line of its own, and says what was lost', async (t) => {
    const file = join(scratch(t), 'log');
    const { lost, lookUp } = await serveInto(t, openSync(file, 'a'), ['/usr/bin/prlimit', '--fsize=2000']);
    await lookUp(30);
    const count = await lost();
    t.ok(count > 0);
    truncateSync(file);
    await lookUp(1);
    const lines = readFileSync(file, 'utf8').trim().split('\n');
    t.strictSame(
      lines.map((line) => JSON.parse(line)).map(({ msg, lost }) => lost ?? msg),
      ['lookup', count],
    );
  });
}
