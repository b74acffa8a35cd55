import t from 'tap';
import { cli } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { startService } from '../support/service.js';

t.test('enroll is another spelling of enrol', async (t) => {
  const env = { PUPPET_ENC_ADMIN_TOKEN: 'an-admin-token-of-ample-length-0123456789' };
  const service = await startService(t, ['--dir', scratch(t)], { env });
  const run = (...args) => cli(args, { env: service.env });
  t.match(await run('enroll', 'issue', 'web1'), { status: 0, stdout: /^\S+\n$/ });
  t.match(await run('enrol', 'show', 'web1'), { status: 0, stdout: /web1 +unused/ });
  t.match(await run('help', 'enroll'), { status: 0, stdout: /withdraw/ });
  t.match(await run('--help'), { status: 0, stdout: /enrol\|enroll/ });
});
