import { copyFileSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { startFaultProxy } from '../../support/fault-proxy.js';
import { needs } from '../../support/peers.js';
import { cli, mustRun, run } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { copyPackage } from './package-copy.js';
import { buildShim, COMPILER, confValue } from './shims.js';

if (needs(t, ...COMPILER, 'openssl')) {
  const service = await startService(t, ['--dir', scratch(t, { 'host/web1.yaml': 'classes: [base]\n' })]);
  const answered = { status: 0, stdout: (await service.request('/v1/enc/web1')).text, stderr: '' };
  const { root, install } = copyPackage(t);
  const runPrinted = (stdout) => {
    const [shim, ...flags] = confValue(stdout, 'external_nodes').split(' ');
    return run(shim, [...flags, 'web1']);
  };

  await t.test('the packaged source is compiled, with nothing written to the package', async (t) => {
    const home = scratch(t);
    const listing = () => mustRun('ls', ['-lRA', '--full-time', root]);
    const before = await listing();
    const { stdout } = await install([home, '--url', service.url]);
    t.match(stdout, /Installed the C shim \(compiled with cc, /);
    t.strictSame(await runPrinted(stdout), answered);
    t.equal(await listing(), before);
    t.strictSame(readdirSync(home), ['enc-shim', 'enc-shim-autosign']);
  });

  await t.test('a compiler that cannot link statically links dynamically', async (t) => {
    const home = scratch(t, { cc: 'case "$*" in *-static*) exit 1;; esac\nexec cc "$@"\n' });
    const { stdout } = await install([home, '--url', service.url], { env: { CC: `sh ${home}/cc` } });
    t.match(stdout, /, dynamic\)/);
    t.strictSame(await runPrinted(stdout), answered);
  });

  await t.test("a failing compiler's complaint is shown, and the TypeScript shim is installed", async (t) => {
    const { stdout } = await install([scratch(t)], { env: { CC: 'cc -nostdinc' } });
    t.match(stdout, /TypeScript shim.*cc -nostdinc failed \(.*error.*\.h/);
  });

  await t.test('a prebuilt shim that runs needs no compiler, and is known as ours afterwards', async (t) => {
    const [home, prebuilt] = [scratch(t), await buildShim(t)];
    mkdirSync(join(root, 'enc-shim/build'));
    copyFileSync(prebuilt, join(root, 'enc-shim/build/enc-shim'));
    await install([home], { env: { CC: 'false' } });
    t.match((await install([home], { env: { CC: 'false' } })).stdout, /^# Installed the C shim \(prebuilt\)/);
    t.ok(readFileSync(join(home, 'enc-shim')).equals(readFileSync(prebuilt)));
  });

  await t.test('an https URL gets the TypeScript shim, which checks the certificate', async (t) => {
    const cwd = scratch(t);
    const newKey = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', 'key.pem'];
    await mustRun('openssl', ['req', '-x509', ...newKey, '-subj', '/CN=localhost', '-out', 'cert.pem'], { cwd });
    const [key, cert] = ['key.pem', 'cert.pem'].map((file) => readFileSync(join(cwd, file)));
    const { url } = await startFaultProxy(t, service.url, { serverTls: { key, cert, ca: cert, requestCert: true } });
    const tls = ['--cacert', 'cert.pem', '--client-cert', 'cert.pem', '--client-key', 'key.pem'];
    const { stdout } = await install(['.', '--url', url, '--timeout', '120', ...tls], { cwd });
    t.match(stdout, /TypeScript shim.*no HTTPS/);
    t.strictSame(await runPrinted(stdout), answered);
    t.match(await cli(['classify', '--url', url, '--timeout', '2', 'web1']), { status: 3, stdout: /check --cacert/ });
  });
}
