import { createPrivateKey, X509Certificate } from 'node:crypto';
import { chmodSync, cpSync, existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { load } from 'js-yaml';
import t from 'tap';
import { COMPILER, confValue } from '../cli/shim/shims.js';
import { startConsul } from '../support/consul.js';
import { needs } from '../support/peers.js';
import { launch, mustRun, ROOT, run } from '../support/processes.js';
import { PUPPET, usePuppet } from '../support/puppet.js';
import { freePort } from '../support/scratch.js';
import { request } from '../support/service.js';
import { until } from '../support/wait.js';
import { standInForOpenvox } from './openvox.js';
import { asThisUser, replayDockerfile, under } from './replay-dockerfile.js';

const TOKEN = 'an-admin-token-of-ample-length-0123456789';

if (needs(t, 'docker-compose', 'consul', 'git', 'npm', ...COMPILER, ...PUPPET)) {
  const configure = (token) =>
    run('docker-compose', ['--profile', 'agent', 'config'], { cwd: ROOT, env: { PUPPET_ENC_ADMIN_TOKEN: token } });
  const { services } = load((await configure(TOKEN)).stdout);

  await t.test('the compose file publishes only on loopback, and has no secret of its own', async (t) => {
    const ports = Object.values(services).flatMap((service) => service.ports ?? []);
    t.equal(ports.length, 3);
    for (const port of ports) t.match(JSON.stringify(port), '127.0.0.1');
    t.match(await configure(''), { status: 1, stderr: /PUPPET_ENC_ADMIN_TOKEN.*openssl rand/s });
  });

  await t.test('its Consul may be off for longer than the default of a week', async (t) => {
    const { server_rejoin_age_max: age } = JSON.parse(services.consul.environment.CONSUL_LOCAL_CONFIG);
    t.ok(Number(/^(\d+)h$/.exec(age)[1]) > 365 * 24);
  });

  const starting = [replayDockerfile(t), startConsul(t), usePuppet(t), freePort()];
  const [image, consul, puppet, port] = await Promise.all(starting);
  const address = `127.0.0.1:${port}`;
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

  // The shared CA has its "puppet-enc" already, and takes only names in this test's domain.
  const identityName = `puppet-enc.${puppet.domain}`;
  const web1 = `web1.${puppet.domain}`;
  const onLoopback = (text) =>
    inImage(text)
      .replace('http://consul:8500', consul.url)
      .replace('https://puppet:8140', puppet.url)
      .replace(/(puppet-enc|0\.0\.0\.0):8150/, address)
      .replace('certname=puppet-enc', `certname=${identityName}`)
      .replace('web1.example.com', web1);
  const environmentOf = (name) => {
    const given = Object.entries(services[name].environment).map(([key, value]) => [key, onLoopback(value)]);
    return { ...image.env, PUPPET_ENC_LISTEN: onLoopback(image.env.PUPPET_ENC_LISTEN), ...Object.fromEntries(given) };
  };
  /** Runs the script that a container finds at this path. */
  const runScript = (name, path, { args = [], env = {} } = {}) => {
    const mounts = services[name].volumes.map((volume) => volume.split(':'));
    const [source, target] = mounts.find(([, target]) => path.startsWith(`${target}/`));
    const script = onLoopback(asThisUser(readFileSync(path.replace(target, source), 'utf8')));
    return run('sh', ['-c', script, path, ...args], { env: { ...environmentOf(name), ...env } });
  };
  const setUp = () => runScript('set-up', services['set-up'].entrypoint[1], { env: { CC: 'absent' } });
  const openvox = standInForOpenvox(t, image.root, puppet);
  const startPuppet = async (t) => {
    for (const script of ['enc.sh', 'post-startup/identity.sh']) {
      const env = { PATH: openvox.PATH };
      t.match(await runScript('puppet', `/container-custom-entrypoint.d/${script}`, { env }), { status: 0 }, script);
      t.ok(statSync(join(ROOT, 'examples/compose/entrypoint', script)).mode & 0o100, 'the image skips any other');
    }
  };
  const setting = (name) => confValue(readFileSync(openvox.puppetConf, 'utf8'), name);

  await t.test("the Puppet server's start sets the shim and the CA's rules, and makes the service's key", async (t) => {
    cpSync(join(ROOT, 'examples'), inImage('/examples'), { recursive: true });
    for (const volume of ['/opt/enc-shim', '/etc/puppet-enc']) mkdirSync(inImage(volume), { recursive: true });
    t.match(await setUp(), { status: 0 });
    t.match(readFileSync(inImage('/opt/enc-shim/puppet.conf'), 'utf8'), /C shim \(prebuilt\)/);
    puppet.configure({ autosign: '/bin/false' });
    await startPuppet(t);
    t.equal(setting('node_terminus'), 'exec');
    const files = () => [openvox.authConf, inImage('/opt/enc-identity/cert.pem')].map((file) => readFileSync(file));
    const [rules, certificate] = files();
    t.ok(rules.includes(readFileSync(join(ROOT, 'examples/puppetserver/auth-rules.conf'))));
    const issued = new X509Certificate(certificate);
    t.equal(issued.subject, `CN=${identityName}`);
    t.ok(issued.checkPrivateKey(createPrivateKey(readFileSync(inImage('/opt/enc-identity/key.pem')))));
    await startPuppet(t);
    t.strictSame(files(), [rules, certificate], 'a restart changes neither');

    // The shared CA's rules allow only the name that the stack would have asked for.
    for (const part of ['cert', 'key']) {
      writeFileSync(inImage(`/opt/enc-identity/${part}.pem`), readFileSync(puppet.identity[part]));
    }
    puppet.configure({ external_nodes: setting('external_nodes'), autosign: setting('autosign') });
  });

  chmodSync(image.root, 0o755);
  const [uid, gid] = userInfo().uid === 0 ? image.USER.split(':').map(Number) : [];
  const asService = { env: environmentOf('puppet-enc'), cwd: image.cwd, uid, gid };
  const [check, ...checkArgs] = JSON.parse(inImage(image.HEALTHCHECK.replace(/.* CMD /, '')));
  const isHealthy = async () => (await run(check, checkArgs, asService)).status === 0;
  let service;
  t.teardown(() => service?.stop());

  await t.test("the service's container is healthy once the service has started, and not before", async (t) => {
    t.notOk(await isHealthy());
    service = launch(JSON.parse(image.ENTRYPOINT)[0], JSON.parse(image.CMD), asService);
    await until('it is healthy', async () => service.ended || (await isHealthy()));
    t.equal(service.stderr, '');
  });

  await t.test("the Puppet server's ENC command gets the example host, and its token only classifies", async (t) => {
    const [shim, ...flags] = setting('external_nodes').split(' ');
    const classify = () => run(shim, [...flags, services.puppet.environment.CERTNAME]);
    t.match(await classify(), { status: 0, stdout: /"hello":\s+"greeting": "Classified from Consul"/ });

    const write = (token) =>
      request(`http://${address}`, '/v1/hosts/puppet', { method: 'PUT', token, body: 'classes: [ntp]' });
    t.equal((await write(readFileSync(flags.at(-1), 'utf8'))).status, 403);
    t.ok((await write(TOKEN)).status < 300);
    await setUp();
    t.match(await classify(), { status: 0, stdout: /"ntp"/ }, 'a second set-up keeps the token and the edit');
  });

  await t.test('the agent is enrolled and classified, and is refused once it is decommissioned', async (t) => {
    const env = { ...asService.env, PUPPET_ENC_URL: `http://${address}` };
    const enc = (args, input) => mustRun('puppet-enc', args, { ...asService, env, input });
    const example = (file) => readFileSync(join(ROOT, 'examples/compose', file), 'utf8');
    const manifest = 'modules/hello/manifests/init.pp';
    puppet.deploy(puppet.id, { [manifest]: example(manifest) });
    await enc(['host', 'set', web1, '-'], example('host.yaml').replace('production', puppet.id));
    const ENROLMENT_TOKEN = (await enc(['enrol', 'issue', web1])).trim();

    // Its own folder, and fixed facts so that it asks nothing of this machine.
    const machine = puppet.machine(web1);
    const agent = await runScript('agent', services.agent.entrypoint[1], {
      env: { ENROLMENT_TOKEN, TMPDIR: machine.home },
      args: [
        ...['--server', 'localhost', '--serverport', puppet.port, '--ssldir', join(machine.home, 'ssl')],
        ...['--facts_terminus', 'json', '--client_datadir', join(machine.home, 'data')],
        ...['--keylength', '2048', '--http_keepalive_timeout', '0'],
      ],
    });
    t.match(agent, { status: 2, stdout: /Notice: Classified from Consul/ });

    const isServed = async () => (await puppet.request('/puppet/v3/environments', {}, machine)).status === 200;
    t.ok(await isServed());
    t.match(await enc(['decommission', web1]), /revoked/);
    await until('the server refuses its certificate', async () => !(await isServed().catch(() => false)));
    t.equal(await service.stop(), 0);
  });
}
