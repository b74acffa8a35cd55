import { readdirSync, readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import t from 'tap';
import { variableOf } from '../../src/base/settings/setting.js';
import { serveSettings } from '../../src/server/settings.js';
import { CONSUL_VARIABLES } from '../../src/store/consul/connection.js';
import { copyPackage } from '../cli/shim/package-copy.js';
import { buildShim, COMPILER } from '../cli/shim/shims.js';
import { startConsul } from '../support/consul.js';
import { cannotRun, needs } from '../support/peers.js';
import { launch, mustRun, ROOT, run } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { until } from '../support/wait.js';

const UNIT = join(ROOT, 'examples/systemd/puppet-enc.service');
const unit = readFileSync(UNIT, 'utf8');
/** Numbers stand for the accounts, which the test does not create. */
const [SERVICE, PUPPET, STRANGER] = [60_001, 60_002, 60_003].map((id) => ({ uid: id, gid: id }));

await t.test('the unit and its environment file name only variables that the service reads', async (t) => {
  const known = [...Object.keys(serveSettings).map(variableOf), ...Object.keys(CONSUL_VARIABLES)];
  const text = unit + readFileSync(join(ROOT, 'examples/systemd/puppet-enc.env'), 'utf8');
  for (const [name] of text.matchAll(/(PUPPET_ENC|CONSUL)_\w+/g)) t.ok(known.includes(name), name);
});

if (needs(t, 'systemd-analyze', 'consul', ...COMPILER)) {
  await t.test('systemd finds nothing wrong with the unit, and rates its exposure at 2.0 or less', async (t) => {
    const verified = await run('systemd-analyze', ['verify', '--recursive-errors=no', UNIT]);
    t.strictSame(verified, { status: 0, stdout: '', stderr: '' });
    const rated = await run('systemd-analyze', ['security', '--offline=true', '--threshold=20', UNIT]);
    t.match(rated, { status: 0, stdout: /Overall exposure level/ });
  });

  await t.test("the unit's commands give a socket that only the puppet group can use", async (t) => {
    if (userInfo().uid !== 0) return cannotRun(t, 'only root can run a program as another user');
    const [root, shim, consul] = [scratch(t), await buildShim(t), await startConsul(t)];
    const installed = copyPackage(t).root;
    await mustRun('chmod', ['-R', 'a+rX', root, join(shim, '..'), join(installed, '..')]);
    await consul.put('host/web1', 'classes: [base]\n');
    const values = (key) =>
      [...unit.matchAll(new RegExp(`^${key}=\\+?(.*)$`, 'gm'))].map((line) =>
        line[1].replace(/\/(run|var\/lib)\//, `${root}/$1/`),
      );
    const env = { ...Object.fromEntries(values('Environment').map((pair) => pair.split('='))), ...consul.env };

    const prepare = values('ExecStartPre')[0].replace(
      '-o puppet-enc -g puppet ',
      `-o ${SERVICE.uid} -g ${PUPPET.gid} `,
    );
    await mustRun('sh', ['-c', `${prepare} && install -d -o ${SERVICE.uid} -m 700 ${env.PUPPET_ENC_STATE_DIR}`]);
    const start = values('ExecStart')[0].replace('puppet-enc', `${installed}/dist/bin.js`);
    const service = launch('sh', ['-c', `umask ${values('UMask')}; exec ${start}`], { env, cwd: '/', ...SERVICE });
    t.teardown(() => service.stop());
    await until('the service listens', () => service.ended || service.stdout.includes('listening'));
    t.equal(service.stderr, '');

    const ask = (who, timeout) => run(shim, ['--url', env.PUPPET_ENC_LISTEN, '--timeout', timeout, 'web1'], who);
    t.match(await ask(PUPPET, '60'), { status: 0, stdout: /"base"/ });
    t.match(await ask(STRANGER, '0.1'), { status: 3, stdout: /Permission denied/ });

    await mustRun('sh', ['-c', values('ExecReload')[0]], { env: { MAINPID: String(service.pid) }, ...SERVICE });
    await until('the service has reloaded', () => service.stdout.includes('reloaded'));
    t.equal(await service.stop(), 0);
    t.ok(readdirSync(env.PUPPET_ENC_STATE_DIR).length > 0, 'the snapshot is in the state directory');
  });
}
