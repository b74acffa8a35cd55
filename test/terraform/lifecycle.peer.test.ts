import { existsSync, readFileSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { dump, load } from 'js-yaml';
import t from 'tap';
import { readCertificates } from '../../src/certificates/ca/certificate.js';
import { readCsr } from '../../src/certificates/ca/csr.js';
import { PP_CLI_AUTH } from '../../src/documents/oids.js';
import { PUPPET } from '../support/puppet.js';
import { freePort, scratch, writeFiles } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { boot, startSite } from './site.js';
import { GROUP, NODE, needsTerraform, openWorkspace } from './terraform.js';

const CERTIFICATE = 'null_resource.certificate';

if (needsTerraform(t, 'curl', ...PUPPET)) {
  const { puppet, consul, service } = await startSite(t);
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
  const refused = async (t, certname, attributes, reason) => {
    t.notOk(existsSync((await agent(certname, attributes)).cert));
    const refusal = (line) => line.what === 'certificate.autosign' && line.name === certname && line.reason;
    t.match(await until('the refusal is logged', () => service.logs().findLast(refusal)), { reason });
  };
  const leftUnsigned = async (t, certname, attributes, reason) => {
    await refused(t, certname, attributes, reason);
    t.match((await service.request(`/v1/certificates/${certname}`)).json(), { state: 'requested' });
  };

  t.test('a machine is signed and configured in one run, revoked on destroy, and rebuilt', async (t) => {
    const marker = join(scratch(t), 'marker');
    const inputs = inputsFor('web', {
      classes: [{ marker: { path: marker } }],
      trusted_extensions: { pp_role: 'web' },
    });
    const first = await apply(inputs);
    const machine = puppet.machine(inputs.certname);
    const booted = boot(machine, first.outputs.cloud_init);
    t.teardown(() => booted.stop());
    t.equal(await booted.exited, 0, 'the first run succeeds', { output: booted.stderr });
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

  t.test(
    'first-run.sh outlasts a refused connection, and adds the extensions that are known only at boot',
    async (t) => {
      const port = await freePort();
      const boot_extensions = { pp_instance_id: `printf '%s\\n' 'i-"7" \\ $x'`, pp_zone: 'echo fra' };
      const { outputs } = await apply(inputsFor('patient', { puppet_port: port, boot_extensions }));
      const machine = puppet.machine(outputs.certname);
      const booted = boot(machine, outputs.cloud_init);
      t.teardown(() => booted.stop());
      await until('the first try has failed', () => booted.stderr.includes('trying again'), 120_000);
      const forwarder = createServer((client) => pipeline(client, connect(puppet.port, '127.0.0.1'), client, () => {}));
      t.teardown(() => forwarder.close().unref());
      forwarder.listen(port, '127.0.0.1');
      t.equal(await booted.exited, 0, 'the first run succeeds', { output: booted.stderr });
      const [{ extensions }] = readCertificates(readFileSync(machine.cert, 'utf8'));
      t.same([extensions.get('pp_instance_id'), extensions.get('pp_zone')], ['i-"7" \\ $x', 'fra']);
    },
  );

  t.test("an agent with another name's token is refused, and its request does not block the name", async (t) => {
    const [own, other] = [await apply(inputsFor('thief')), await apply(inputsFor('owner'))];
    const { certname } = own.outputs;
    await refused(t, certname, other.outputs.csr_attributes, /not this name's/);
    await until('the request is deleted', () => service.steps(certname).includes('request-deleted'), 150_000);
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
