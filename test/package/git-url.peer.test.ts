import t from 'tap';
import { needs } from '../support/peers.js';
import { mustRun } from '../support/processes.js';
import { copyCheckout } from './checkout.js';
import { installsAndWorks } from './installed.js';

if (needs(t, 'git', 'npm', 'cc')) {
  await t.test('installed from a git URL, it serves and gives working shims', async (t) => {
    const cwd = await copyCheckout(t);
    const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.com'];
    for (const args of [['init'], ['add', '.'], ['commit', '--message', 'Copy the working tree']]) {
      await mustRun('git', [...identity, ...args], { cwd, env: { GIT_CONFIG_GLOBAL: '/dev/null' } });
    }
    await installsAndWorks(t, `git+file://${cwd}`);
  });
}
