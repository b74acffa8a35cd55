import { chmodSync, cpSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { load } from 'js-yaml';
import t from 'tap';
import { COMPILER } from '../cli/shim/shims.js';
import { startConsul } from '../support/consul.js';
import { needs } from '../support/peers.js';
import { launch, mustRun, ROOT, run } from '../support/processes.js';
import { freePort } from '../support/scratch.js';
import { request } from '../support/service.js';
import { until } from '../support/wait.js';
import { replayDockerfile, under } from './replay-dockerfile.js';

const TOKEN = 'an-admin-token-of-ample-length-0123456789';

if (needs(t, 'docker-compose', 'consul', 'git', 'npm', ...COMPILER)) {
  const configure = (token) => run('docker-compose', ['config'], { cwd: ROOT, env: { PUPPET_ENC_ADMIN_TOKEN: token } });
  const { services } = load((await configure(TOKEN)).stdout);

  await t.test('the compose file publishes only on loopback, and has no secret of its own', async (t) => {
    const ports = Object.values(services).flatMap((service) => service.ports ?? []);
    t.equal(ports.length, 3);
    for (const port of ports) t.match(JSON.stringify(port), '127.0.0.1');
    t.match(await configure(''), { status: 1, stderr: /PUPPET_ENC_ADMIN_TOKEN.*openssl rand/s });
  });

  const [image, consul] = await Promise.all([replayDockerfile(t), startConsul(t)]);
  const inImage = (text) => under(image.root, text);

  await t.test('the image has the static shim and no development packages, and does not run as root', async (t) => {
    t.equal(image.USER, '1000:1000');
    t.notOk(readFileSync(join(image.cwd, 'enc-shim/build/enc-shim')).subarray(0, 4096).includes('/ld-'));
    const { dependencies, devDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
    const present = (packages) =>
      Object.keys(packages).filter((name) => existsSync(join(image.cwd, 'node_modules', name)));
    t.strictSame(present(dependencies), Object.keys(dependencies));
    t.strictSame(present(devDependencies), []);
  });

  await t.test("wired as the compose file says, the Puppet server's ENC command gets the example host", async (t) => {
    const address = `127.0.0.1:${await freePort()}`;
    const onLoopback = (text) =>
      inImage(text)
        .replace('http://consul:8500', consul.url)
        .replace(/(puppet-enc|0\.0\.0\.0):8150/, address);
    const environmentOf = (name) => {
      const given = Object.entries(services[name].environment).map(([key, value]) => [key, onLoopback(value)]);
      return { ...image.env, PUPPET_ENC_LISTEN: onLoopback(image.env.PUPPET_ENC_LISTEN), ...Object.fromEntries(given) };
    };
    for (const volume of services['set-up'].volumes) {
      const [source, target] = volume.split(':');
      if (source.startsWith('/')) cpSync(source, inImage(target), { recursive: true });
      else mkdirSync(inImage(target), { recursive: true });
    }
    const script = inImage(readFileSync(inImage(services['set-up'].entrypoint[1]), 'utf8'));
    const setUp = () => mustRun('sh', ['-c', script], { env: { ...environmentOf('set-up'), CC: 'absent' } });
    t.match(await setUp(), /C shim \(prebuilt\)/);

    chmodSync(image.root, 0o755);
    const [uid, gid] = userInfo().uid === 0 ? image.USER.split(':').map(Number) : [];
    const options = { env: environmentOf('puppet-enc'), cwd: image.cwd, uid, gid };
    const [check, ...checkArgs] = JSON.parse(inImage(image.HEALTHCHECK.replace(/.* CMD /, '')));
    t.equal((await run(check, checkArgs, options)).status, 1, 'unhealthy before the service starts');
    const service = launch(JSON.parse(image.ENTRYPOINT)[0], JSON.parse(image.CMD), options);
    t.teardown(() => service.stop());
    await until('it is healthy', async () => service.ended || (await run(check, checkArgs, options)).status === 0);
    t.equal(service.stderr, '');

    const [shim, ...flags] = onLoopback(services.puppet.environment.EXTERNAL_NODES).split(' ');
    const classify = () => run(shim, [...flags, services.puppet.environment.CERTNAME]);
    t.match(await classify(), { status: 0, stdout: /"hello":\s+"greeting": "Classified from Consul"/ });

    const write = (token) =>
      request(`http://${address}`, '/v1/hosts/puppet', { method: 'PUT', token, body: 'classes: [ntp]' });
    t.equal((await write(readFileSync(flags.at(-1), 'utf8'))).status, 403, "the Puppet server's token only reads");
    t.ok((await write(TOKEN)).status < 300);
    await setUp();
    t.match(await classify(), { status: 0, stdout: /"ntp"/ }, 'a second set-up keeps the token and the edit');
    t.equal(await service.stop(), 0);
  });
}
