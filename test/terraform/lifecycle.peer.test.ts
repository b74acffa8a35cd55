import { chmodSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { dump, load } from 'js-yaml';
import t from 'tap';
import { readCsr } from '../../src/certificates/ca/csr.js';
import { PP_CLI_AUTH } from '../../src/documents/oids.js';
import { startConsul } from '../support/consul.js';
import { findProgram } from '../support/peers.js';
import { BIN, mustRun, run } from '../support/processes.js';
import { PUPPET, usePuppet } from '../support/puppet.js';
import { scratch, writeFiles } from '../support/scratch.js';
import { startService } from '../support/service.js';
import { until } from '../support/wait.js';
import { GROUP, NODE, needsTerraform, openWorkspace } from './terraform.js';

const CERTIFICATE = 'null_resource.certificate';
const ADMIN_TOKEN = 'the-admin-token-of-this-test';

/** Does what cloud-init would, with every path inside the machine's own directory. */
function boot(machine, cloudInit) {
  const { home } = machine;
  const { write_files, runcmd } = load(cloudInit);
  const root = join(home, 'root');
  writeFiles(root, Object.fromEntries(write_files.map(({ path, content }) => [path, content])));
  const folders = ['vardir', 'ssldir', 'rundir', 'logdir', 'publicdir', 'codedir'];
  const flags = [
    `--confdir ${home} --client_datadir ${home}/data --facts_terminus json`,
    '--keylength 2048 --waitforcert 0 --http_keepalive_timeout 0',
    ...folders.map((folder) => `--${folder} ${home}/${folder.replace(/dir$/, '')}`),
  ];
  writeFiles(home, { 'bin/puppet': `#!/bin/sh\nexec ${findProgram('puppet')} "$@" ${flags.join(' ')}\n` });
  chmodSync(join(home, 'bin/puppet'), 0o755);
  const [program, script, ...args] = runcmd[0];
  return run(program, [join(root, script), ...args], {
    env: { PATH: join(home, 'bin') + delimiter + process.env.PATH },
  });
}

if (needsTerraform(t, 'curl', ...PUPPET)) {
  const [puppet, consul] = await Promise.all([usePuppet(t), startConsul(t)]);
  const service = await startService(t, puppet.caArgs, { env: { ...consul.env, PUPPET_ENC_ADMIN_TOKEN: ADMIN_TOKEN } });
  const hooks = scratch(t, { token: ADMIN_TOKEN });
  const install = ['install-shim', hooks, '--url', service.url, '--token-file', join(hooks, 'token')];
  const printed = await mustRun(process.execPath, [BIN, ...install]);
  const setting = (name) => new RegExp(`^${name} = (.*)$`, 'm').exec(printed)[1];
  puppet.configure({ external_nodes: setting('external_nodes'), autosign: setting('autosign') });
  puppet.deploy(puppet.id, {
    'modules/marker/manifests/init.pp': `class marker (String $path) {
      file { $path: content => "\${trusted['extensions']['pp_role']} \${greeting}" }
    }`,
  });
  const base = await openWorkspace(t, consul, GROUP);
  await base.apply({ name: 'base', environment: puppet.id, parameters: { greeting: 'hello' } });

  const inputsFor = (name, more) => ({
    certname: `${name}.${puppet.domain}`,
    groups: ['base'],
    instance_id: 'i-1',
    service_url: service.url,
    puppet_server: 'localhost',
    puppet_port: Number(puppet.port),
    puppet_ca_certificate: readFileSync(puppet.caCert, 'utf8'),
    ...more,
  });
  const apply = async (inputs) => {
    const workspace = await openWorkspace(t, consul, NODE);
    return { ...workspace, ...(await workspace.apply(inputs)) };
  };
  const agent = async (certname, attributes) => {
    const machine = puppet.machine(certname);
    if (attributes) writeFiles(machine.home, { 'csr_attributes.yaml': attributes });
    return { ...machine, ...(await machine.run()) };
  };
  const leftUnsigned = async (t, certname, attributes, reason) => {
    t.notOk(existsSync((await agent(certname, attributes)).cert));
    t.match((await service.request(`/v1/certificates/${certname}`)).json(), { state: 'requested' });
    const refusal = (line) => line.what === 'certificate.autosign' && line.name === certname && line.reason;
    t.match(await until('the refusal is logged', () => service.logs().findLast(refusal)), { reason });
  };

  t.test('a machine is signed and configured in one run, revoked on destroy, and rebuilt', async (t) => {
    const marker = join(scratch(t), 'marker');
    const inputs = inputsFor('web', {
      classes: [{ marker: { path: marker } }],
      trusted_extensions: { pp_role: 'web' },
    });
    const first = await apply(inputs);
    const machine = puppet.machine(inputs.certname);
    const booted = await boot(machine, first.outputs.cloud_init);
    t.equal(booted.status, 0, 'the first run succeeds', booted);
    t.equal(readFileSync(marker, 'utf8'), 'web hello');
    t.notOk(existsSync(join(machine.home, 'csr_attributes.yaml')));
    t.same(await first.changes(), [], 'no drift');

    const served = () => puppet.request('/puppet/v3/environments', {}, machine).catch(() => ({}));
    t.equal((await served()).status, 200);
    t.match(await first.destroy(service.env, `-target=${CERTIFICATE}`), { status: 0, said: '"outcome":"revoked"' });
    await until('the old certificate is refused', async () => (await served()).status !== 200);

    await first.apply();
    await leftUnsigned(t, inputs.certname, first.outputs.csr_attributes, /already used/);
    t.match(await first.destroy(service.env, `-target=${CERTIFICATE}`), { status: 0, said: 'request-deleted' });

    rmSync(marker);
    const second = await first.apply({ ...inputs, instance_id: 'i-2', rebuild_on: 2 });
    t.match(await agent(inputs.certname, second.outputs.csr_attributes), { status: 2 });
    t.equal(readFileSync(marker, 'utf8'), 'web hello');
  });

  t.test("an agent with another name's token is left unsigned", async (t) => {
    const [own, other] = [await apply(inputsFor('thief')), await apply(inputsFor('owner'))];
    await leftUnsigned(t, own.outputs.certname, other.outputs.csr_attributes, /not this name's/);
  });

  t.test('an agent with an expired token is left unsigned', async (t) => {
    const late = await apply(inputsFor('late'));
    late.editState((text) => text.replaceAll(late.outputs.token_expires, '2001-01-02T12:00:00Z'));
    const { outputs } = await late.apply();
    await leftUnsigned(t, outputs.certname, outputs.csr_attributes, /expired at/);
  });

  t.test('an agent with no token is left unsigned', async (t) => {
    const { outputs } = await apply(inputsFor('bare'));
    await leftUnsigned(t, outputs.certname, undefined, /no challenge password/);
  });

  t.test('an agent that asks for pp_cli_auth is left unsigned, and its request shows its token', async (t) => {
    const { outputs } = await apply(inputsFor('greedy'));
    const attributes = dump({ ...load(outputs.csr_attributes), extension_requests: { [PP_CLI_AUTH]: 'true' } });
    await leftUnsigned(t, outputs.certname, attributes, /authorisation extension pp_cli_auth/);
    const pending = await puppet.request(`/puppet-ca/v1/certificate_request/${outputs.certname}`);
    t.equal(readCsr(pending.text).challengePassword, outputs.enrolment_token);
  });

  t.test('after a decommission, an apply does not bring the unused token back', async (t) => {
    const applied = await apply(inputsFor('gone'));
    const { certname } = applied.outputs;
    t.equal((await service.request(`/v1/nodes/${certname}`, { method: 'DELETE' })).status, 200);
    await applied.apply();
    t.match((await service.request(`/v1/enrolments/${certname}`)).json(), { state: 'withdrawn' });
  });
}
