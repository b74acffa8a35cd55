import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { load } from 'js-yaml';
import t from 'tap';
import { startConsul } from '../support/consul.js';
import { ROOT } from '../support/processes.js';
import { startService } from '../support/service.js';
import { GROUP, NODE, needsTerraform, openWorkspace } from './terraform.js';

const WEB = { certname: 'web1.example.com', instance_id: 'i-1', service_url: 'http://127.0.0.1:1' };
const VSPHERE = { datacenter: 'fra', cluster: 'one', datastore: 'fast', network: 'lan', template: 'debian' };
const AWS = {
  region: 'eu-central-1',
  ami: 'ami-1',
  subnet_id: 's-1',
  machines: { web1: { role: 'web', generation: 1 } },
};

/** Functions that Terraform 0.13 has. Look one up before you add it. */
const OLD_FUNCTIONS = `base64encode can concat contains distinct file join jsondecode jsonencode keys length list lookup
  lower map merge object regex
  replace sha256 split timeadd timestamp tostring trim try yamlencode`.split(/\s+/);

const files = ['terraform', 'examples/terraform'].flatMap((top) =>
  readdirSync(join(ROOT, top), { recursive: true })
    .filter((file) => file.endsWith('.tf') && !file.includes('.terraform/'))
    .map((file) => join(top, file)),
);
const directories = new Set(files.map((file) => dirname(file)));
const textOf = (directory) =>
  files
    .filter((file) => dirname(file) === directory)
    .map((file) => readFileSync(join(ROOT, file), 'utf8').replace(/^ *#.*/gm, ''))
    .join('');
const found = (text, pattern) => [...text.matchAll(pattern)].map(([, part]) => part);

t.test('every variable is used, and nothing needs a Terraform after 0.13', async (t) => {
  for (const directory of directories) {
    const text = textOf(directory);
    const unused = found(text, /^variable "(\w+)"/gm).filter((name) => !text.includes(`var.${name}`));
    const calls = found(text.replace(/"(?:[^"\\$\n]|\\.|\$(?!\{))*"/g, ''), /\b(?!pp_)(\w+)\(/g);
    const newer = calls.filter((name) => !OLD_FUNCTIONS.includes(name));
    const foreign = found(text, /^variable ("\w+" \{.*?^\})/gms).filter((block) =>
      found(block, /\b((?:var|local)\.\w+)/g).some((name) => name !== `var.${block.split('"')[1]}`),
    );
    const clipped = found(text, /error_message = "(.*)"/g).filter((message) => !/^[A-Z].*[.?]$/.test(message));
    t.same([...unused, ...newer, ...foreign, ...clipped], [], directory);
  }
});

t.test("no value is put into a provisioner's shell text", async (t) => {
  const commands = [...directories].flatMap((directory) => found(textOf(directory), /^ +command += (.*)$/gm));
  t.ok(commands.length >= 3);
  t.strictSame(
    commands.filter((command) => !/^".*"$/.test(command) || /[$%]\{/.test(command)),
    [],
  );
});

t.test('the modules use only the consul, null and random providers', async (t) => {
  for (const text of [NODE, GROUP].map(textOf)) {
    t.match(text, 'required_version = ">= 0.13"');
    for (const source of found(text, /source {2}= "(.*)"/g)) t.match(source, /^hashicorp\/(consul|null|random)$/);
  }
});

if (needsTerraform(t)) {
  const consul = await startConsul(t);

  for (const directory of directories) {
    t.test(`Terraform finds ${directory} valid and formatted`, async (t) => {
      const { terraform } = await openWorkspace(t, consul, directory);
      t.match(await terraform(['validate']), { status: 0, stdout: /^Success! The configuration is valid\.\s*$/ });
      t.match(await terraform(['fmt', '-check']), { status: 0 });
    });
  }

  t.test('the stand-in providers let Terraform notice each kind of mistake', async (t) => {
    const key = (body) => `resource "consul_keys" "a" {\nkey {\n${body}\n}\n}\n`;
    const { terraform, configure } = await openWorkspace(t, consul, 'site', { 'main.tf': '' });
    for (const [text, error] of [
      [key('path = "a"\ndelet = true'), 'An argument named "delet" is not expected'],
      [key('value = "a"'), 'The argument "path" is required'],
      [key('path = var.absent'), 'undeclared input variable'],
      [key('path = random_id.b.hex'), 'undeclared resource'],
      [`${key('path = random_id.b.b64')}resource "random_id" "b" { byte_length = 1 }`, 'Unsupported attribute'],
    ]) {
      await configure({ 'main.tf': text });
      t.match(await terraform(['validate']), { status: 1, error });
    }
  });

  t.test('for_each on puppet-node with an instance_id is a cycle', async (t) => {
    const { terraform } = await openWorkspace(t, consul, 'site', {
      'main.tf': `module "puppet" {
        source      = "../${NODE}"
        for_each    = { web1 = 1 }
        certname    = each.key
        service_url = "${WEB.service_url}"
        instance_id = aws_instance.this[each.key].id
      }
      resource "aws_instance" "this" {
        for_each  = { web1 = 1 }
        user_data = module.puppet[each.key].cloud_init
      }`,
    });
    t.match(await terraform(['validate']), { status: 1, error: /Cycle: .*aws_instance\.this/ });
  });

  t.test('the modules delete their keys, and an output is sensitive if it holds the token', async (t) => {
    for (const [directory, variables] of [
      [NODE, WEB],
      [GROUP, { name: 'base' }],
    ]) {
      const { apply, must } = await openWorkspace(t, consul, directory);
      const { outputs, sensitive, keys } = await apply({ ...variables, prefix: 'deleted' });
      // Terraform counts a hash of a sensitive value as sensitive.
      const holdsToken = (name) =>
        name === 'declaration' || JSON.stringify(outputs[name]).includes(outputs.enrolment_token);
      t.same(sensitive, Object.keys(outputs).filter(holdsToken));
      t.equal((await consul.api('GET', 'kv/deleted/?keys')).json().length, keys.length);
      if (directory === NODE) await must('state', 'rm', 'null_resource.certificate');
      await must('destroy', '-auto-approve');
      t.equal((await consul.api('GET', 'kv/deleted/?keys')).status, 404);
    }
  });

  /** What each resource in the state waits for. */
  function dependenciesIn({ cwd }) {
    const { resources } = JSON.parse(readFileSync(join(cwd, 'terraform.tfstate'), 'utf8'));
    return (type, name) =>
      resources
        .find((one) => one.mode === 'managed' && one.type === type && one.name === name)
        .instances[0].dependencies.join(' ');
  }

  t.test('each output waits for the keys but not for the machine', async (t) => {
    const outputs = found(textOf(NODE), /^output "(\w+)"/gm);
    const machines = outputs.map(
      (name) => `resource "aws_instance" "${name}" { user_data = jsonencode(module.puppet.${name}) }\n`,
    );
    const workspace = await openWorkspace(t, consul, 'site', {
      'main.tf': `${machines.join('')}module "puppet" {
        source      = "../${NODE}"
        certname    = "outputs.example.com"
        service_url = "${WEB.service_url}"
        instance_id = join(",", [${outputs.map((name) => `aws_instance.${name}.id`)}])
      }`,
    });
    await workspace.apply();
    const waits = dependenciesIn(workspace);
    for (const name of outputs)
      t.match(
        waits('aws_instance', name),
        /consul_keys\.declaration .*consul_keys\.enrolment .*consul_keys\.host/,
        name,
      );
  });

  t.test('in the examples the instance key depends on the machine, and the machine on its keys', async (t) => {
    for (const [example, machine, variables] of [
      ['vsphere', 'vsphere_virtual_machine', VSPHERE],
      ['aws', 'aws_instance', AWS],
    ]) {
      const workspace = await openWorkspace(t, consul, `examples/terraform/${example}`);
      await workspace.apply(variables);
      const waits = dependenciesIn(workspace);
      t.match(waits('consul_keys', 'instance'), `${machine}.this`);
      t.match(waits(machine, 'this'), 'module.puppet.consul_keys.host');
      t.same(await workspace.changes(), []);
    }
  });

  t.test('a renamed block declares its machine before the old block stops, even one step at a time', async (t) => {
    const text = (label) => `module "${label}" {
        source      = "../${NODE}"
        certname    = "renamed.example.com"
        instance_id = aws_instance.web.id
      }
      resource "aws_instance" "web" { user_data = module.${label}.cloud_init }`;
    const { apply, configure, must } = await openWorkspace(t, consul, 'site', { 'main.tf': text('old') });
    await apply();
    await configure({ 'main.tf': text('new') });
    const steps = await must('apply', '-auto-approve', '-parallelism=1');
    t.same(found(steps, /consul_keys\.declaration: (\w+) complete/g), ['Creation', 'Destruction']);
  });

  t.test('the vSphere example names its interface, since only netplan honours a match rule', async (t) => {
    const { resources } = await (await openWorkspace(t, consul, 'examples/terraform/vsphere')).apply(VSPHERE);
    const metadata = resources.get('vsphere_virtual_machine.this').extra_config['guestinfo.metadata'];
    const { ethernets } = load(Buffer.from(metadata, 'base64').toString()).network;
    t.same([Object.keys(ethernets), ethernets.ens192.match], [['ens192'], undefined]);
  });

  t.test('the read-classification example gives the classes, and fails for an unknown node', async (t) => {
    await consul.put('host/read.example.com', 'classes: [zeta, alpha]\n');
    const read_token = 'the-admin-token-of-this-test';
    const service = await startService(t, [], { env: { ...consul.env, PUPPET_ENC_ADMIN_TOKEN: read_token } });
    const { apply } = await openWorkspace(t, consul, 'examples/terraform/read-classification');
    const read = (certname) => apply({ certname, read_token, service_url: service.url });
    t.same((await read('read.example.com')).outputs.classes, ['alpha', 'zeta']);
    await t.rejects(read('unknown.example.com'), /Unsupported attribute/);
  });
}
