import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { confValue } from '../cli/shim/shims.js';
import { ADMIN, serveSite } from '../fleet/serve.js';
import { needs } from '../support/peers.js';
import { cli, ROOT } from '../support/processes.js';
import { PUPPET, usePuppet } from '../support/puppet.js';
import { scratch } from '../support/scratch.js';

const HIERA = `version: 5
hierarchy:
  - {name: puppet-enc, data_hash: "puppet_enc::data"}
  - {name: common, data_hash: yaml_data, path: common.yaml}
`;

const DATA = `data:
  profile::app::port: 8443
  profile::app::users: {ann: {shell: zsh}}
  profile::app::password: "hunter2 of %{trusted.hostname}"
  lookup_options:
    profile::app::password: {convert_to: Sensitive}
`;

const FORGED = { puppet_enc_data: { 'profile::app::port': 666, 'profile::app::users': { mallory: {} } } };

if (needs(t, 'cc', ...PUPPET)) {
  const puppet = await usePuppet(t);
  const home = scratch(t, { token: ADMIN });
  const [main, branch] = [`${puppet.id}_main`, `${puppet.id}_branch`];
  for (const environment of [main, branch]) {
    puppet.deploy(environment, {
      // With the code kept between runs, data that stayed with it would show in the next run.
      'environment.conf': 'environment_timeout = unlimited\n',
      'hiera.yaml': HIERA,
      'data/common.yaml': 'profile::app::users: {ann: {uid: 1}, bob: {uid: 2}}\n',
      'modules/role/manifests/app.pp': 'class role::app { include profile::app }',
      'modules/profile/manifests/app.pp': `class profile::app (
        Hash $users, Integer $port = 80, Sensitive[String] $password = Sensitive('none'),
      ) {
        file { '${home}/settings': content => "${environment} \${port} \${users}" }
        file { '${home}/password': content => $password }
      }`,
    });
    cpSync(join(ROOT, 'puppet'), join(puppet.directory, 'code/environments', environment, 'modules/puppet_enc'), {
      recursive: true,
    });
  }
  const machine = puppet.machine(`app.${puppet.domain}`);
  const host = `hosts/${machine.certname}`;
  const site = await serveSite(t, {
    args: ['--facts-dir', puppet.factsDir],
    files: {
      'group/base.yaml': `match: "*"\nenvironment: ${main}\nclasses: [role::app]`,
      'group/branch.yaml':
        'parent: base\nmatch: ["~", [fact, agent_specified_environment], "."]\nenvironment: agent-specified',
      'group/deep.yaml': 'data: {lookup_options: {profile::app::users: {merge: deep}}}',
      [`host/${machine.certname}.yaml`]: 'classes: []',
    },
  });
  const installed = await cli(['install-shim', 'enc-shim', '--url', site.url, '--token-file', 'token'], { cwd: home });
  puppet.configure({ external_nodes: confValue(installed.stdout, 'external_nodes') });

  /** Runs the agent with these facts, and gives what it printed and the two files that it wrote. */
  async function run(t, values, ...flags) {
    const facts = JSON.stringify({ name: machine.certname, values });
    writeFileSync(join(machine.home, `data/facts/${machine.certname}.json`), facts);
    const { status, output } = await machine.run(...flags);
    t.equal(status, 2, 'the run made changes', { output });
    const [settings, password] = ['settings', 'password'].map((file) => readFileSync(join(home, file), 'utf8'));
    return { output, settings, password };
  }
  const merged = '8443 {ann => {uid => 1, shell => zsh}, bob => {uid => 2}}';

  await t.test('a node with no data cannot supply some as a fact', async (t) => {
    const { settings, password } = await run(t, FORGED);
    t.strictSame([settings, password], [`${main} 80 {ann => {uid => 1}, bob => {uid => 2}}`, 'none']);
  });

  await t.test('the agent runs in its branch on the first try, with its data and not its fact', async (t) => {
    t.equal((await site.put(host, `groups: [deep]\n${DATA}`)).status, 200);
    // The machine's facts are fixed, so the test adds the one that Puppet makes from --environment.
    const facts = { ...FORGED, agent_specified_environment: branch };
    const { output, settings, password } = await run(t, facts, '--environment', branch);
    t.strictSame([settings, password], [`${branch} ${merged}`, 'hunter2 of app']);
    t.match(output, /changed \[redacted\] to \[redacted\]/);
    t.notMatch(output, /hunter2/);
  });

  await t.test("the next plain run returns to the parent's environment", async (t) => {
    t.equal((await run(t, {})).settings, `${main} ${merged}`);
  });

  await t.test('a fact that repeats the data cannot make Hiera drop it', async (t) => {
    const answer = (await site.get(`enc/${machine.certname}`, { headers: { accept: 'application/json' } })).json();
    const facts = encodeURIComponent(JSON.stringify({ name: machine.certname, values: answer.parameters }));
    const body = new URLSearchParams({ environment: main, facts_format: 'application/json', facts }).toString();
    const headers = { accept: 'application/json', 'content-type': 'application/x-www-form-urlencoded' };
    const reply = await puppet.request(
      `/puppet/v3/catalog/${machine.certname}`,
      { method: 'POST', headers, body },
      machine,
    );
    t.match(reply, { status: 500, text: /has a fact named puppet_enc_data, which is reserved/ });
  });
}
