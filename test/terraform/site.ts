import { chmodSync, existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { load } from 'js-yaml';
import {
  ADMIN_TOKEN,
  isAlive,
  recordOf,
  startWatching,
  untilDead,
  untilSettled,
} from '../certificates/machines/fixture.js';
import { startConsul } from '../support/consul.js';
import { findProgram } from '../support/peers.js';
import { BIN, launch, mustRun } from '../support/processes.js';
import { usePuppet } from '../support/puppet.js';
import { scratch, writeFiles } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { NODE, openWorkspace } from './terraform.js';

/** Does what cloud-init would, with every path inside the machine's own directory. Gives the running script. */
export function boot(machine, cloudInit) {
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
  writeFiles(home, {
    'bin/puppet': `#!/bin/sh\nexec ${findProgram('puppet')} "$@" ${flags.join(' ')}\n`,
    'bin/sleep': '#!/bin/sh\n',
  });
  for (const program of ['puppet', 'sleep']) chmodSync(join(home, 'bin', program), 0o755);
  const [program, script, ...args] = runcmd[0];
  return launch(program, [join(root, script), ...args], {
    env: { PATH: join(home, 'bin') + delimiter + process.env.PATH },
  });
}

/** A Consul, and a service that classifies and autosigns for puppetserver. */
export async function startSite(t) {
  const [puppet, consul] = await Promise.all([usePuppet(t), startConsul(t)]);
  const service = await startWatching(t, consul, [...puppet.caArgs, '--revoke-grace', '3s', '--revoke-limit', '1000']);
  const hooks = scratch(t, { token: ADMIN_TOKEN });
  const install = ['install-shim', hooks, '--url', service.url, '--token-file', join(hooks, 'token')];
  const printed = await mustRun(process.execPath, [BIN, ...install]);
  const setting = (name) => new RegExp(`^${name} = (.*)$`, 'm').exec(printed)[1];
  puppet.configure({ external_nodes: setting('external_nodes'), autosign: setting('autosign') });

  /** A real agent on a new machine, with the CSR attributes in its user data. `enrol` says whether it was signed. */
  function machineFrom({ id, user_data }) {
    const { write_files, runcmd } = load(user_data);
    const machine = puppet.machine(runcmd.at(-1)[2]);
    const { content } = write_files.find(({ path }) => path.endsWith('csr_attributes.yaml'));
    writeFiles(machine.home, { 'csr_attributes.yaml': content });
    return { ...machine, id, user_data, enrol: () => machine.run().then(() => existsSync(machine.cert)) };
  }

  /** A configuration, whose `machines` are all that its cloud has created. */
  async function open(t, text) {
    const workspace = await openWorkspace(t, consul, 'site', { 'main.tf': text });
    const machines = [];
    const site = {
      ...workspace,
      machines,
      change: (next) => workspace.configure({ 'main.tf': next }),
      tryApply: (env, ...flags) => workspace.terraform(['apply', '-auto-approve', ...flags], env),
      /** Set it to act on a machine while Terraform waits for its creation. */
      whileCreating: undefined,
    };
    workspace.cloud.create = (values, created) => {
      machines.push(machineFrom(values));
      return site.whileCreating?.(machines.at(-1), created);
    };
    return site;
  }

  const untilRecorded = ({ certname, id }) =>
    until('the key is recorded', async () => (await recordOf(consul, certname))?.instance_id === id);
  return {
    puppet,
    consul,
    service,
    open,
    untilRecorded,
    /** Applies a configuration, and enrols its machine as `live`. */
    async build(t, text) {
      const site = await open(t, text);
      await site.apply();
      const [live] = site.machines;
      if (!(await live.enrol())) throw new Error(`${live.certname} did not enrol`);
      await untilRecorded(live);
      return Object.assign(site, { live });
    },
    dies: (machine) => untilDead(puppet, machine),
    async survives(machine) {
      await untilSettled(consul, puppet.domain);
      return isAlive(puppet, machine);
    },
    /** The HCL of a machine and its puppet-node. `node` and `machine` add lines to each. */
    block(
      name,
      { node = '', machine = '', label = 'puppet', source = NODE, id = 'aws_instance.web.id', ami = 'a' } = {},
    ) {
      return `module "${label}" {
        source        = "../${source}"
        certname      = "${name}.${puppet.domain}"
        instance_id   = ${id}
        puppet_server = "localhost"
        puppet_port   = ${puppet.port}
        ${node}
      }
      resource "aws_instance" "web" {
        ami       = "${ami}"
        user_data = module.${label}.cloud_init
        ${machine}
      }\n`;
    },
  };
}

/** A creation that fails after the machine exists, which leaves it tainted. */
export function failedCreation(created) {
  return Object.assign(new Error('the machine did not become ready'), { created });
}
