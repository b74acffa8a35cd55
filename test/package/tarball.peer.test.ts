import { join } from 'node:path';
import t from 'tap';
import { needs } from '../support/peers.js';
import { mustRun } from '../support/processes.js';
import { copyCheckout, QUIET_NPM } from './checkout.js';
import { installsAndWorks } from './installed.js';

if (needs(t, 'git', 'npm', 'cc')) {
  const options = { cwd: await copyCheckout(t), env: QUIET_NPM };
  await mustRun('npm', ['ci', '--ignore-scripts'], options);
  const tarball = join(options.cwd, (await mustRun('npm', ['pack', '--silent'], options)).trim().split('\n').at(-1));

  await t.test('installed from the tarball, it serves and gives working shims', (t) => installsAndWorks(t, tarball));

  await t.test('so it does with no install scripts and no registry', (t) =>
    installsAndWorks(t, '--ignore-scripts', '--offline', '--cache', join(options.cwd, 'empty-cache'), tarball),
  );
}
