import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { ADMIN, serveSite } from '../fleet/serve.js';
import { startConsul } from '../support/consul.js';
import { needs } from '../support/peers.js';
import { BIN } from '../support/processes.js';
import { PUPPET, usePuppet } from '../support/puppet.js';
import { scratch } from '../support/scratch.js';

if (needs(t, 'consul', ...PUPPET)) {
  const [puppet, consul] = await Promise.all([usePuppet(t), startConsul(t)]);
  const args = ['--facts-dir', puppet.factsDir, ...puppet.caArgs, '--code-check', 'off'];
  const site = await serveSite(t, { env: consul.env, args });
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
