import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram, needs } from '../support/peers.js';
import { ROOT, run } from '../support/processes.js';
import { scratch, writeFiles } from '../support/scratch.js';
import { awsProvider, dnsProvider, httpProvider, vsphereProvider } from './providers/for-examples.js';
import { consulProvider, nullProvider, randomProvider } from './providers/for-modules.js';
import { serveProvider } from './providers/serve.js';

export const NODE = 'terraform/puppet-node';
export const GROUP = 'terraform/puppet-group';

/** Like `needs`, but a missing Terraform is a skip under CI=true too, since no package of Debian's installs it. */
export function needsTerraform(t, ...programs) {
  if (findProgram('terraform')) return needs(t, 'consul', ...programs);
  t.pass('not run', { skip: 'terraform is not on PATH, and scripts/install-peers cannot install it' });
  return false;
}

/**
 * Opens a copy of the modules and examples for the real Terraform, with stand-in providers, and initialises
 * `directory` in it. `files` are written to that directory first. Set `cloud.create` and `cloud.delete` on the
 * result to see or fail what happens to machines.
 */
export async function openWorkspace(t, consul, directory, files = {}) {
  const root = scratch(t, { 'plugins/.keep': '', terraformrc: '' });
  const cwd = join(root, directory);
  const filter = (path) => !/\.terraform|\.tfstate/.test(path.slice(ROOT.length));
  for (const top of ['terraform', 'examples/terraform']) {
    cpSync(join(ROOT, top), join(root, top), { recursive: true, filter });
  }
  const cloud = {};
  const providers = {
    'hashicorp/consul': consulProvider(consul),
    'hashicorp/null': nullProvider(),
    'hashicorp/random': randomProvider(),
    'hashicorp/aws': awsProvider(cloud),
    'hashicorp/dns': dnsProvider(),
    'hashicorp/http': httpProvider(),
    'vmware/vsphere': vsphereProvider(cloud),
  };
  const attached = {};
  for (const [source, provider] of Object.entries(providers)) {
    attached[`registry.terraform.io/${source}`] = await serveProvider(t, join(root, source.split('/')[1]), provider);
  }
  const offline = {
    CHECKPOINT_DISABLE: '1',
    TF_CLI_CONFIG_FILE: join(root, 'terraformrc'),
    TF_REATTACH_PROVIDERS: JSON.stringify(attached),
    TF_INPUT: '0',
    TF_CLI_ARGS: '-no-color',
  };

  /** Runs any command. `said` is what local-exec steps printed, and `error` is Terraform's error on one line. */
  async function terraform(args, env = {}) {
    const result = await run('terraform', args, { cwd, env: { ...env, ...offline } });
    const said = [...result.stdout.matchAll(/\(local-exec\): (?!Executing:)(.*)/g)].map(([, line]) => line).join('\n');
    return { ...result, said, error: result.stderr.replace(/\s+/g, ' ') };
  }
  async function must(...args) {
    const { status, stdout, stderr } = await terraform(args);
    if (status !== 0) throw new Error(`terraform ${args.join(' ')} exited ${status}:\n${stdout}${stderr}`);
    return stdout;
  }
  const workspace = {
    root,
    cwd,
    cloud,
    terraform,
    must,
    /** Writes files, and installs the modules that they call. */
    async configure(more) {
      writeFiles(cwd, more);
      await must('init', `-plugin-dir=${join(root, 'plugins')}`);
    },
    /** Sets the variables of the commands that follow. */
    set: (variables) => writeFiles(cwd, { 'terraform.tfvars.json': JSON.stringify(variables) }),
    /** An apply that must succeed. Gives the state. */
    async apply(variables, ...flags) {
      if (variables) workspace.set(variables);
      await must('apply', '-auto-approve', ...flags);
      return readState(cwd);
    },
    destroy: (env, ...flags) => terraform(['destroy', '-auto-approve', ...flags], env),
    /** The sorted addresses that an apply would change. */
    async changes(variables) {
      if (variables) workspace.set(variables);
      const lines = (await must('plan', '-json')).trim().split('\n');
      const changes = lines.map((line) => JSON.parse(line)).filter(({ type }) => type === 'planned_change');
      return changes.map(({ change }) => change.resource.addr).sort();
    },
    /** Rewrites the text of the state, to stand for an apply at another time. */
    editState: (edit) => writeFiles(cwd, { 'terraform.tfstate': edit(stateText(cwd)) }),
  };
  await workspace.configure(files);
  return workspace;
}

function stateText(cwd) {
  return readFileSync(join(cwd, 'terraform.tfstate'), 'utf8');
}

/** The outputs, each resource's attributes by address, and the Consul keys as `[path, value]` pairs. */
function readState(cwd) {
  const { outputs, resources } = JSON.parse(stateText(cwd));
  const instances = resources.flatMap(({ module, type, name, instances }) =>
    instances.map(({ attributes }) => [[module, type, name].filter(Boolean).join('.'), attributes]),
  );
  return {
    outputs: Object.fromEntries(Object.entries(outputs).map(([name, { value }]) => [name, value])),
    sensitive: Object.keys(outputs).filter((name) => outputs[name].sensitive),
    resources: new Map(instances),
    keys: instances.flatMap(([, { key = [] }]) => key).map(({ path, value }) => [path, value]),
  };
}
