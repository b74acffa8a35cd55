import { join } from 'node:path';
import t from 'tap';
import { cli } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { fails, keepsTheContract } from './contract.js';

await t.test('the TypeScript shim keeps the contract', async (t) => {
  const shim = join(scratch(t), 'enc-shim');
  // An https URL selects the script, whatever compiler or prebuilt shim is here.
  t.match(await cli(['install-shim', shim, '--url', 'https://localhost:1']), { status: 0, stdout: /TypeScript shim/ });
  await keepsTheContract(t, shim);
});

await t.test('--json prints the answer as JSON, with big integers whole', async (t) => {
  const site = scratch(t, { 'host/web1.yaml': 'classes: [base]\nparameters: {id: 9007199254740993}\n' });
  const { env } = await startService(t, ['--dir', site]);
  const { stdout } = await cli(['classify', '--json', 'web1'], { env });
  t.strictSame(Object.keys(JSON.parse(stdout).classes), ['base']);
  t.match(stdout, /9007199254740993.*\n$/s);
  fails(t, await cli(['classify', '--json', 'nobody'], { env }), 1, /nobody is not a known node/);
});
