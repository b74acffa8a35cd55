import { readdirSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import t from 'tap';
import { ROOT } from '../support/processes.js';
import { scratch, writeFiles } from '../support/scratch.js';
import { CHECKED, LANGUAGE } from './checked-arguments.js';
import { isResource, loadModule, nodesIn, referencesIn } from './configuration.js';
import { FUNCTIONS } from './evaluate.js';
import { ancestorsOf, buildGraph, cyclicIn, dependenciesOf } from './graph.js';

const NODE = join(ROOT, 'terraform/puppet-node');
const KNOWN_CALLS = [...Object.keys(FUNCTIONS), 'can', 'try', 'timestamp', 'list', 'map', 'object'];

const words = (text = '') => text.split(/\s+/).filter(Boolean);
const typeOf = (address) => (address.startsWith('provider.') ? address : address.replace(/\.[^.]+$/, ''));

function argumentFaults(body, table, prefix = '') {
  const names = words(table).filter((name) => name.startsWith(prefix));
  const own = names.map((name) => name.slice(prefix.length)).filter((name) => !name.includes('.'));
  const missing = own.filter((name) => name.endsWith('!') && !(name.slice(0, -1) in body));
  const nested = Object.entries(body).flatMap(([name, value]) => {
    if (!own.includes(name) && !own.includes(`${name}!`)) return [`${prefix}${name} is not checked`];
    const inner = `${prefix}${name}.`;
    const isBlock = names.some((other) => other.startsWith(inner));
    return isBlock ? value.flatMap((block) => argumentFaults(block, table, inner)) : [];
  });
  return [...missing.map((name) => `${prefix}${name.slice(0, -1)} is missing`), ...nested];
}

async function tableFor(directory, address, body) {
  if (address.startsWith('module.')) {
    const variables = [...(await loadModule(join(directory, body.source))).blocks].filter(([name]) =>
      /^var\./.test(name),
    );
    return `source! for_each ${variables.map(([name, one]) => name.slice(4) + ('default' in one ? '' : '!')).join(' ')}`;
  }
  const type = typeOf(address);
  return LANGUAGE[type] ?? `${CHECKED[type]?.takes ?? ''} ${isResource(address) ? LANGUAGE.resource : ''}`;
}

function* languageFaults(address, body) {
  for (const { node } of nodesIn(body)) {
    if (node.type === 'function' && !KNOWN_CALLS.includes(node.meta.name)) yield `${node.meta.name}() is not checked`;
  }
  for (const { address: target, rest } of dependenciesOf(address, body)) {
    const read = rest.filter((step) => !/^\d+$/.test(step));
    const gives = words(CHECKED[typeOf(target)]?.gives);
    const isChecked = read.length === 0 || gives.includes(read[0]) || gives.includes(read.join('.'));
    if (isResource(target) && !isChecked) yield `${target}.${read.join('.')} is not checked`;
  }
  for (const { condition, error_message } of body.validation ?? []) {
    if (referencesIn(condition).some((steps) => steps.join('.') !== address)) yield 'a validation reads another object';
    if (!/^[A-Z].*[.?]$/.test(error_message)) yield 'an error_message is not a sentence';
  }
  for (const step of Object.values(body.provisioner ?? {}).flat()) {
    yield* argumentFaults(step, LANGUAGE['local-exec']);
    if (referencesIn(step.command).length > 0) yield 'a value is put into shell text';
    if (referencesIn({ ...step, when: null }).some(([first]) => first !== 'self')) yield 'a step reads more than self';
  }
}

async function faultsIn(directory) {
  const { blocks, settings } = await loadModule(directory);
  const providers = settings.flatMap((block) => block.required_providers).flatMap(Object.keys);
  const faults = [];
  for (const [address, body] of blocks) {
    const found = [...languageFaults(address, body)];
    if (!address.startsWith('local.')) found.push(...argumentFaults(body, await tableFor(directory, address, body)));
    const provider = address.replace(/^data\./, '').split(/[_.]/)[0];
    if (isResource(address) && !providers.includes(provider)) found.push(`${provider} is not a required provider`);
    faults.push(...found.map((fault) => `${address}: ${fault}`));
  }
  const graph = await buildGraph(directory);
  const used = new Set([...graph.values()].flat());
  const unused = [...blocks.keys()].filter((address) => /^(var|local)\./.test(address) && !used.has(address));
  return [
    ...faults,
    ...[...used].filter((name) => !graph.has(name)).map((name) => `${name} is not declared`),
    ...unused.map((name) => `${name} is not used`),
    ...cyclicIn(graph).map((name) => `${name} is in a cycle`),
  ];
}

const directories = new Set(
  ['terraform', 'examples/terraform'].flatMap((top) =>
    readdirSync(join(ROOT, top), { recursive: true })
      .filter((file) => file.endsWith('.tf') && !file.includes('.terraform/'))
      .map((file) => join(top, dirname(file))),
  ),
);

for (const directory of directories) {
  t.test(`${directory} parses, uses only checked arguments and functions, and has no cycle`, async (t) => {
    t.same(await faultsIn(join(ROOT, directory)), []);
  });
}

t.test('those checks notice each kind of mistake', async (t) => {
  const directory = scratch(t, {
    'main.tf': `resource "consul_keys" "a" {
      key {
        delet = one(var.absent)
        value = random_id.b.b64
      }
      provisioner "local-exec" {
        command = "echo \${var.absent}"
      }
    }`,
  });
  t.same((await faultsIn(directory)).map((fault) => fault.replace('consul_keys.a: ', '')).sort(), [
    'a step reads more than self',
    'a value is put into shell text',
    'consul is not a required provider',
    'key.delet is not checked',
    'key.path is missing',
    'one() is not checked',
    'random_id.b is not declared',
    'random_id.b.b64 is not checked',
    'var.absent is not declared',
  ]);
});

t.test('for_each on puppet-node itself is a cycle, which is why the AWS example wraps it', async (t) => {
  const directory = scratch(t);
  writeFiles(directory, {
    'main.tf': `module "puppet" {
      source      = "${relative(directory, NODE)}"
      for_each    = { web1 = 1 }
      instance_id = aws_instance.this[each.key].id
    }
    resource "aws_instance" "this" {
      for_each  = { web1 = 1 }
      user_data = module.puppet[each.key].cloud_init
    }`,
  });
  t.ok(cyclicIn(await buildGraph(directory)).includes('aws_instance.this'));
});

t.test('the modules use only the consul, null and random providers, and delete their keys', async (t) => {
  for (const directory of [NODE, join(ROOT, 'terraform/puppet-group')]) {
    const { blocks, settings } = await loadModule(directory);
    t.equal(settings[0].required_version, '>= 0.13');
    for (const { source } of Object.values(settings[0].required_providers[0])) {
      t.match(source, /^hashicorp\/(consul|null|random)$/);
    }
    for (const key of [...blocks.values()].flatMap((body) => body.key ?? [])) t.equal(key.delete, true);
  }
});

t.test('each output waits for the keys but not for the machine, and is sensitive if it holds the token', async (t) => {
  const { blocks } = await loadModule(NODE);
  const graph = await buildGraph(NODE);
  for (const [name, { value, sensitive = false }] of [...blocks].filter(([address]) => /^output\./.test(address))) {
    const waits = ancestorsOf(graph, name);
    t.ok(waits.has('consul_keys.host') && waits.has('consul_keys.enrolment') && !waits.has('var.instance_id'), name);
    const read = dependenciesOf(name, { value }).flatMap(({ address }) => [...ancestorsOf(graph, address)]);
    t.equal(sensitive, read.includes('random_password.token'), name);
  }
});

t.test('in the examples the certificate depends on the machine, and the machine on its keys', async (t) => {
  for (const [example, machine] of [
    ['vsphere', 'vsphere_virtual_machine.this'],
    ['aws/machine', 'aws_instance.this'],
  ]) {
    const graph = await buildGraph(join(ROOT, 'examples/terraform', example));
    t.ok(ancestorsOf(graph, 'module.puppet/null_resource.certificate').has(machine));
    t.ok(ancestorsOf(graph, machine).has('module.puppet/consul_keys.host'));
  }
});
