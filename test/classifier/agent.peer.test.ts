import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { Facts } from '../../src/classifier/sources/facts.js';
import { ADMIN, serveSite } from '../fleet/serve.js';
import { startConsul } from '../support/consul.js';
import { startFaultProxy } from '../support/fault-proxy.js';
import { needs } from '../support/peers.js';
import { BIN, mustRun } from '../support/processes.js';
import { PUPPET, usePuppet } from '../support/puppet.js';
import { scratch } from '../support/scratch.js';

if (needs(t, 'consul', ...PUPPET)) {
  const [puppet, consul] = await Promise.all([usePuppet(t), startConsul(t)]);
  const args = ['--facts-dir', puppet.factsDir, ...puppet.caArgs, '--code-check', 'off'];
  const callers = [{ name: 'team', rights: { classify: `*.team.${puppet.domain}` } }];
  const site = await serveSite(t, { env: consul.env, args, callers });
  const home = scratch(t, { token: ADMIN });

  await t.test('an agent gets a catalog from a parent group, a fact rule and a host override', async (t) => {
    const environment = `${puppet.id}_groups`;
    const proof = join(home, 'proof');
    puppet.deploy(environment, {
      'modules/motd/manifests/init.pp': `class motd ($owner, $tier, $packager = 'none') {
        file { '${proof}': content => "\${owner} \${tier} \${packager}" }
      }`,
    });
    puppet.configure({
      external_nodes: `${process.execPath} ${BIN} classify --url ${site.url} --token-file ${home}/token`,
    });
    const machine = puppet.machine(`web1.${puppet.domain}`);
    await consul.put('group/base', `environment: ${environment}\nclasses: {motd: {owner: parent, tier: parent}}`);
    await consul.put('group/web', 'parent: base\nclasses: {motd: {tier: child}}');
    await consul.put('group/debian', 'match: ["=", [fact, os, family], Debian]\nclasses: {motd: {packager: apt}}');
    await consul.put(`host/${machine.certname}`, 'groups: [web]\nclasses: {motd: {tier: host}}');
    const { status, output } = await machine.run();
    t.equal(status, 2, 'the run made changes', { output });
    t.equal(readFileSync(proof, 'utf8'), 'parent host apt');
  });

  await t.test('a new node makes its first run though the call before its facts are saved gets a 503', async (t) => {
    const environment = `${puppet.id}_first`;
    const proof = join(home, 'first');
    puppet.deploy(environment, {
      'modules/apt/manifests/init.pp': `class apt { file { '${proof}': content => 'apt' } }`,
    });
    // The proxy makes puppetserver seem to be on another machine, which shares the folder.
    const proxy = await startFaultProxy(t, site.url);
    proxy.fault = (request, _response, forward) => {
      request.headers['x-enc-server'] = 'another-machine';
      forward();
    };
    puppet.configure({
      external_nodes: `${process.execPath} ${BIN} classify --url ${proxy.url} --timeout 3 --token-file ${home}/token`,
    });
    const machine = puppet.machine(`first.${puppet.domain}`, { kernel: 'First' });
    await consul.put('group/debian', 'match: ["=", [fact, kernel], First]\nclasses: [apt]');
    await consul.put(`host/${machine.certname}`, `environment: ${environment}`);
    const { status, output } = await machine.run();
    t.match(output, /Unable to fetch my node definition.*another machine/s);
    t.equal(status, 2, 'the run made changes', { output });
    t.equal(readFileSync(proof, 'utf8'), 'apt');
  });

  await t.test(
    'facts that Puppet saves as YAML read as its JSON does, and one is found beside the other',
    async (t) => {
      const values = {
        os: { release: { major: '12', full: '12.10' } },
        on: 'yes',
        mode: '0644',
        none: null,
        load: 1.5,
      };
      Object.assign(values, {
        mac: '00:11:22',
        up: true,
        size: 2 ** 40,
        city: 'Zürich',
        key: 'a\n b\n',
        disks: [{}, ':a'],
      });
      const vardir = scratch(t, { 'server_data/.keep': '', 'yaml/.keep': '' });
      const save = `require 'puppet'
      Puppet.initialize_settings(['--confdir', ARGV[0], '--vardir', ARGV[0]])
      Puppet.settings.preferred_run_mode = 'server'
      %w[json yaml].each do |format|
        Puppet::Node::Facts.indirection.terminus_class = format
        Puppet::Node::Facts.indirection.save(Puppet::Node::Facts.new(format, JSON.parse(STDIN_TEXT ||= STDIN.read)))
      end`;
      await mustRun('ruby', ['-e', save, vardir], { input: JSON.stringify(values), env: { LANG: 'C.UTF-8' } });
      const facts = new Facts(join(vardir, 'server_data/facts'));
      t.strictSame([facts.read('json').data, facts.read('yaml').data], [values, values]);
    },
  );

  await t.test('a limited caller gets the answer of an enrolled node once the CA has its certificate', async (t) => {
    const certname = `pool1.team.${puppet.domain}`;
    await consul.put('group/pool', 'match: "pool*"\nenroll: true\nclasses: [pool]');
    t.equal((await site.get(`enc/${certname}`, { token: 'team' })).status, 403);
    await puppet.enrol(certname);
    t.match(await site.get(`enc/${certname}`, { token: 'team' }), { status: 200, text: /"pool"/ });
  });

  await t.test("a rule reads the role in a node's certificate, and follows a rebuild with another role", async (t) => {
    const certname = `role.${puppet.domain}`;
    const enrolAs = (role) => puppet.enrol(certname, ['-addext', `1.3.6.1.4.1.34380.1.1.13=ASN1:UTF8String:${role}`]);
    const classes = async () => Object.keys((await site.get(`explain/${certname}`)).json().answer.classes);
    for (const role of ['cache', 'queue']) {
      await site.put(`groups/${role}`, `match: ["=", [trusted, extensions, pp_role], ${role}]\nclasses: [${role}]`);
    }
    await site.put(`hosts/${certname}`, 'classes: []');
    t.strictSame(await classes(), []);
    await enrolAs('cache');
    t.match((await site.get(`enc/${certname}`)).text, '"cache"');
    t.match((await site.get('hosts?group=cache')).json(), { total: 1 });

    const status = `/puppet-ca/v1/certificate_status/${certname}`;
    await puppet.request(status, { method: 'DELETE' }, puppet.admin);
    await enrolAs('queue');
    t.match((await site.get(`enc/${certname}`)).text, /^"classes":\n {2}"queue": {}\n"p/);
    t.strictSame(await classes(), ['queue']);
  });
}
