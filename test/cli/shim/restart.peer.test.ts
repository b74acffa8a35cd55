import { join } from 'node:path';
import t from 'tap';
import { needs } from '../../support/peers.js';
import { run } from '../../support/processes.js';
import { freePort, scratch } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { until } from '../../support/wait.js';
import { buildShim, COMPILER } from './shims.js';

if (needs(t, ...COMPILER)) {
  await t.test('no run of the shim fails while the service is restarted, or killed and started', async (t) => {
    const shim = await buildShim(t);
    const site = scratch(t, { 'host/web1.yaml': 'classes: [base]\n' });
    const urls = [`http://127.0.0.1:${await freePort()}`, `unix:${join(scratch(t), 'enc.sock')}`];
    const start = () => startService(t, ['--dir', site, ...urls.flatMap((url) => ['--listen', url])]);
    let service = await start();
    const expected = { status: 0, stdout: (await service.request('/v1/enc/web1')).text, stderr: '' };

    let asking = true;
    const results = urls.map(() => []);
    const askers = urls.map(async (url, index) => {
      while (asking) results[index].push(await run(shim, ['--url', url, '--timeout', '120', 'web1']));
    });
    const untilMoreRuns = () => {
      const before = results.map((runs) => runs.length);
      return until('each shim has run again', () => results.every((runs, index) => runs.length > before[index] + 5));
    };
    try {
      for (const signal of ['SIGTERM', 'SIGKILL']) {
        await untilMoreRuns();
        await service.stop(signal);
        service = await start();
      }
      await untilMoreRuns();
    } finally {
      asking = false;
    }
    await Promise.all(askers);
    t.strictSame([...new Set(results.flat().map((result) => JSON.stringify(result)))], [JSON.stringify(expected)]);
  });
}
