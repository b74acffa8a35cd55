import { chmodSync, cpSync, lstatSync, renameSync, rmSync, statSync, symlinkSync } from 'node:fs';
import t from 'tap';
import { readAccessFile } from '../../../src/access/access-file.js';
import { hashToken } from '../../../src/access/tokens.js';
import { resolveSettings } from '../../../src/base/settings/setting.js';
import { readVariables } from '../../../src/cli/setup/settings-file.js';
import { serveSettings } from '../../../src/server/settings.js';
import { makePki } from '../../access/pki.js';
import { startConsul } from '../../support/consul.js';
import { needs } from '../../support/peers.js';
import { authConf, DEBIAN, rule, scratchSite, UPSTREAM } from './scratch-site.js';

const CONF = 'etc/puppet/puppet.conf';
const AUTH = 'etc/puppet/puppetserver/conf.d/auth.conf';
const SETTINGS = 'etc/puppet-enc/puppet-enc.env';
const ACCESS = 'etc/puppet-enc/access.yaml';
const UNIT = 'etc/systemd/system/puppet-enc.service';
const STORE = 'var/lib/puppet-enc/store';

if (needs(t, 'openssl', 'consul')) {
  const pki = await makePki(t);
  const { tls: identity } = await pki.issue('puppet-enc');
  const siteWith = (t, options) => scratchSite(t, identity, options);
  const variables = (site) => readVariables(site.read(SETTINGS));
  const callerOf = (site, file) =>
    readAccessFile('', Buffer.from(site.read(ACCESS))).byTokenHash.get(
      hashToken(site.read(`etc/puppet-enc/${file}`).trim()),
    );

  /** Asserts that a run stops with these choices, and changes nothing. */
  async function stops(t, site, flags, expected) {
    const before = site.contents();
    t.match(await site.apply(flags), { status: 2, output: expected });
    t.strictSame([site.contents(), site.did], [before, []]);
  }

  for (const [name, layout, code] of [
    ["Debian's", DEBIAN, 'etc/puppet/code'],
    ["Puppet's or OpenVox's", UPSTREAM, 'etc/puppetlabs/code'],
  ]) {
    t.test(`${name} packages are planned for, set up once, and restored`, async (t) => {
      const site = siteWith(t, { layout });
      const before = site.contents();
      const plan = await site.apply({ apply: false, terminus: true });
      t.match(plan, { status: 0, output: `from ${name} packages` });
      t.match(
        plan.output,
        /puppet\.conf\n {4}\[main\]\n {4}server = puppet\n {2}\+ \[server\]\n {2}\+ node_terminus = puppet_enc\n/,
      );
      t.strictSame([site.contents(), site.did], [before, []]);

      t.match(await site.apply({ terminus: true }), { status: 0, output: /is set up. Next/ });
      t.strictSame(site.did.slice(-3), ['restart puppet-enc', 'shim', 'reload puppetserver']);
      t.match(site.read(`${layout.server}/conf.d/puppetserver.conf`), `+= "${site.path(code)}/modules/puppet_enc/lib"`);
      t.ok(site.has(`${code}/modules/puppet_enc/lib/terminus.rb`));
      t.match(site.read(`${layout.conf}/puppet_enc.yaml`), /^url: unix:.*\ntoken_file: .*puppetserver.token\n$/);

      const after = site.contents();
      t.match(await site.setup({ apply: true }), { status: 0, output: /nothing to change/ });
      t.match(await site.setup({ undo: true }), { status: 0, output: /- node_terminus = puppet_enc.*Add --apply/s });
      t.strictSame([site.contents(), site.did], [after, []]);

      t.equal((await site.undo()).status, 0);
      t.strictSame([site.contents(), site.held, site.running, [...site.users]], [before, undefined, false, ['root']]);
      t.match(await site.undo(), { status: 0, output: /nothing to undo/ });
    });
  }

  t.test('each token has the least rights, and no secret is printed or left open, whatever the umask', async (t) => {
    const site = siteWith(t);
    const umask = process.umask(0o077);
    const { output } = await site.apply().finally(() => process.umask(umask));
    t.match(callerOf(site, 'puppetserver.token').grants, {
      classify: ['*'],
      read: { length: 0 },
      write: { length: 0 },
      revoke: { length: 0 },
    });
    t.ok(callerOf(site, 'root.token').mayAll('revoke'));
    t.notMatch(output, /penc_|PRIVATE KEY/);
    const modes = {
      '': 755,
      'root.token': 600,
      'puppetserver.token': 640,
      'puppet-enc.key': 640,
      'puppet-enc.env': 600,
      'setup.json': 600,
    };
    for (const [file, mode] of Object.entries(modes)) {
      t.equal(
        statSync(site.path(`etc/puppet-enc/${file}`))
          .mode.toString(8)
          .slice(-3),
        String(mode),
        file,
      );
    }
    t.equal(variables(site).PUPPET_ENC_STATE_DIR, site.path('var/lib/puppet-enc'));
  });

  t.test("the puppetserver's own name is protected, unless the operator has a list", async (t) => {
    const site = siteWith(t);
    await site.apply();
    t.strictSame(resolveSettings(serveSettings, {}, variables(site)).protect, ['puppet.test']);
    site.write({ [SETTINGS]: site.read(SETTINGS).replace('PROTECT=puppet.test', 'PROTECT=puppet.test,db.test') });
    t.match(await site.apply(), { output: /nothing to change/ });
  });

  t.test('Puppet Enterprise, and a machine with no puppetserver, are refused', async (t) => {
    const enterprise = siteWith(t, { layout: UPSTREAM, files: { 'opt/puppetlabs/server/pe_version': '2023.8.0' } });
    await t.rejects(enterprise.apply(), /Puppet Enterprise, which manages/);
    const agent = siteWith(t);
    rmSync(agent.path(DEBIAN.server), { recursive: true });
    await t.rejects(agent.apply(), /no puppetserver is installed/);
  });

  t.test('the store is never chosen silently, and Consul is used when its variables are set', async (t) => {
    const [site, consul] = [siteWith(t, { signed: ['web1.test'] }), await startConsul(t, { acl: true })];
    t.match(await site.setup({ apply: true }), { status: 2, output: /No store is chosen.*--dir .*CONSUL_HTTP_ADDR/s });
    const reader = await consul.grant('key_prefix "puppet-enc/" { policy = "read" }');
    await t.rejects(site.setup({ apply: true }, reader.env), /cannot write .*read-write.hcl/);
    t.match(await site.setup({ apply: true }, consul.env), { status: 2, output: /web1.test: the store has no/ });
    await consul.put('host/web1.test', 'classes: [base]');
    const { status, output } = await site.setup({ apply: true }, consul.env);
    t.match({ status, output }, { status: 0, output: /kept in Consul at .*CONSUL_HTTP_TOKEN=\(hidden\)/s });
    t.notMatch(output, consul.env.CONSUL_HTTP_TOKEN);
    t.match(variables(site), consul.env);

    await stops(t, site, {}, /web1.test: the store has no/);
    await site.apply({ allowUnclassified: true });
    t.notMatch(site.read(SETTINGS), 'CONSUL_');
    t.match(await site.setup({ apply: true }, consul.env), { output: /in the directory.*nothing to change/s });
  });

  t.test('signed nodes that would lose their classification stop it', async (t) => {
    const expired = { certname: 'expired.test', notAfter: '2001-01-01T00:00:00Z' };
    const site = siteWith(t, {
      signed: ['stored.test', 'Capitals.test', 'new.test', 'broken.test', 'role1.test', expired],
      files: {
        [`${STORE}/host/stored.test.yaml`]: 'classes: [base]',
        [`${STORE}/host/CAPITALS.test.yaml`]: 'classes: [base]',
        [`${STORE}/host/broken.test.yaml`]: 'clases: [base]',
        [`${STORE}/group/web.yaml`]:
          'enroll: true\nclasses: [web]\nmatch: [and, ["~", name, role], ["=", [trusted, extensions, pp_role], web]]',
      },
    });
    await stops(t, site, {}, /2 signed nodes would lose.*new.test: .*broken.test: .*line 1.*--unknown-node empty/s);
    await stops(t, site, { unknownNode: 'empty' }, /1 signed node would lose.*broken.test/s);
    site.write({ [`${STORE}/host/broken.test.yaml`]: 'classes: [base]' });
    t.equal((await site.apply({ unknownNode: 'empty' })).status, 0);
    t.equal(variables(site).PUPPET_ENC_UNKNOWN_NODE, 'empty');
    await stops(t, site, { unknownNode: 'error' }, /1 signed node would lose.*new.test/s);
  });

  t.test('the server counts as a node once its own agent has run', async (t) => {
    for (const file of ['last_run_summary.yaml', 'var/lib/puppetserver/server_data/facts/puppet.test.json']) {
      await stops(t, siteWith(t, { files: { [file]: '{}' } }), {}, /puppet.test: the store has no document/);
    }
  });

  t.test('rules on facts need the terminus or the fact cache, which comes with the keys hidden', async (t) => {
    const files = {
      [`${STORE}/host/web1.test.yaml`]: 'classes: [base]',
      [`${STORE}/group/debian.yaml`]: 'classes: [apt]\nmatch: ["=", [fact, kernel], Linux]',
      'var/lib/puppetserver/server_data/facts/web1.test.json': '{"name":"web1.test","values":{"kernel":"Linux"}}',
    };
    const site = siteWith(t, { signed: ['web1.test'], files });
    await stops(t, site, {}, /Add --terminus or --facts/);
    t.equal((await site.apply({ facts: true })).status, 0);
    t.match(site.read(UNIT), /^SupplementaryGroups=puppet\nInaccessiblePaths=-\S+\/ca -\S+\/private_keys$/m);
    const noCache = siteWith(t, { signed: ['web1.test'], files });
    rmSync(noCache.path('var/lib/puppetserver'), { recursive: true });
    t.equal((await noCache.apply({ terminus: true })).status, 0);
  });

  t.test('another ENC is replaced only when asked, and an empty answer does not stand in for it', async (t) => {
    for (const lines of ['node_terminus = classifier', 'node_terminus = exec\nexternal_nodes = /etc/puppet/node.rb']) {
      const site = siteWith(t, { signed: ['web1.test'], files: { [CONF]: `[master]\n${lines}\n` } });
      const before = site.contents();
      await stops(t, site, { allowUnclassified: true }, /already has an ENC.*--replace-enc/s);
      await stops(t, site, { replaceEnc: true, unknownNode: 'empty' }, /web1.test.*get no classes/s);
      await site.apply({ replaceEnc: true, allowUnclassified: true });
      t.match(
        [site.conf('node_terminus'), site.conf('external_nodes')],
        ['exec', /enc-shim --url unix:.* --token-file /],
      );
      await site.undo();
      t.strictSame(site.contents(), before);
    }
  });

  t.test('another autosign policy is kept or replaced as asked, and the choice is remembered', async (t) => {
    const policies = ['true', 'false', '/usr/local/bin/policy'].map((value) => ({ [CONF]: `autosign = ${value}\n` }));
    for (const files of [...policies, { 'etc/puppet/autosign.conf': '*.test\n' }]) {
      await stops(t, siteWith(t, { files }), {}, /--keep-autosign.*--replace-autosign/s);
    }
    t.equal((await siteWith(t, { files: { 'etc/puppet/autosign.conf': '# None.\n' } }).apply()).status, 0);
    const site = siteWith(t, { files: policies[2] });
    await site.apply({ keepAutosign: true });
    t.match(await site.apply(), { status: 0, output: /nothing to change/ });
    t.equal(site.conf('autosign'), '/usr/local/bin/policy');
    await site.apply({ replaceAutosign: true });
    t.match(site.conf('autosign'), /enc-shim-autosign$/);
  });

  t.test('an auth.conf whose clients cannot be carried over stops it', async (t) => {
    const own = rule('own status', '^/puppet-ca/v1/certificate_status/([^/]+)$', 'allow: "$1"', 'type: regex');
    await stops(t, siteWith(t, { files: { [AUTH]: authConf(own) } }), {}, /"own status".*auth-rules.conf yourself/s);
  });

  t.test("a certificate of the service's name is reused if its key is here, and never replaced", async (t) => {
    const site = siteWith(t);
    site.held = identity.cert;
    await stops(t, site, {}, /already signed a certificate named puppet-enc/);
    site.write({ 'ssl/certs/puppet-enc.pem': identity.cert, 'ssl/private_keys/puppet-enc.pem': identity.key });
    await site.apply();
    t.equal(site.read('etc/puppet-enc/puppet-enc.key'), identity.key);
    await site.undo();
    t.equal(site.held, identity.cert);
  });

  t.test('a compiler gets classification alone, and its nodes are those that sent it facts', async (t) => {
    const files = {
      [`${DEBIAN.server}/services.d/ca.cfg`]:
        '#a/certificate-authority-service\nb/certificate-authority-disabled-service\n',
      'var/lib/puppetserver/server_data/facts/web1.test.json': '{}',
    };
    const site = siteWith(t, { files });
    await stops(t, site, {}, /web1.test: the store has no/);
    t.match(await site.apply({ unknownNode: 'empty' }), { status: 0, output: /is not the CA/ });
    t.strictSame([site.read(AUTH), site.conf('autosign'), site.held], [authConf(), undefined, undefined]);
  });

  t.test('a failure at any step leaves every file as it was, and puppetserver running with them', async (t) => {
    const site = siteWith(t);
    const before = site.contents();
    for (const step of [/useradd/, /issue/, /enable/, /restart puppet-enc/, /shim/]) {
      site.failAt = step;
      await t.rejects(site.apply(), / failed. The changes of this run were taken back/);
      t.strictSame([site.contents(), site.held, site.running], [before, undefined, false], String(step));
      t.notMatch(site.did.join(), 'puppetserver');
    }
    site.failAt = undefined;
    site.lookUp = () => 'Could not find terminus';
    await t.rejects(site.apply(), /does not reach the service.*find terminus.*taken back/);
    t.strictSame(site.contents(), before);
    // This puppetserver does not start with the new auth.conf.
    site.onStep = (step) => {
      if (step.endsWith('puppetserver') && site.read(AUTH) !== authConf()) throw new Error('it does not start');
    };
    await t.rejects(site.apply(), /does not start.*taken back/);
    t.strictSame(site.contents(), before);
    t.match(site.did.join(), /restart puppetserver,reload puppetserver,disable/);
  });

  t.test('a later run that fails goes back to the earlier set-up', async (t) => {
    const site = siteWith(t);
    await site.apply();
    const before = site.contents();
    site.failAt = /shim/;
    await t.rejects(site.apply({ terminus: true, unknownNode: 'empty' }), /taken back/);
    t.strictSame([site.contents(), site.held, site.did.at(-1)], [before, identity.cert, 'restart puppet-enc']);
  });

  t.test('a run that fails after renewing the certificate leaves the service the new one', async (t) => {
    const site = siteWith(t);
    await site.apply();
    const before = site.contents();
    rmSync(site.path('etc/puppet-enc/puppet-enc.pem'));
    site.failAt = /shim/;
    await t.rejects(site.apply(), /taken back/);
    t.strictSame([site.read('etc/puppet-enc/puppet-enc.pem'), site.held], [identity.cert, identity.cert]);
    site.failAt = undefined;
    t.match(await site.apply(), { output: /nothing to change/ });
    t.strictSame(Object.keys(site.contents()).sort(), Object.keys(before).sort());
  });

  t.test('a run that is killed is finished by the next, or undone', async (t) => {
    for (const killedAt of ['issue', 'shim', 'reload puppetserver']) {
      const [site, saved] = [siteWith(t), siteWith(t).path('saved')];
      const before = site.contents();
      site.onStep = (step) => step === killedAt && cpSync(site.root, saved, { recursive: true });
      await site.apply();
      site.onStep = () => {};
      const rewind = () => {
        rmSync(site.root, { recursive: true });
        cpSync(saved, site.root, { recursive: true });
      };
      rewind();
      t.equal((await site.apply()).status, 0);
      t.strictSame([site.did.at(-1), site.conf('node_terminus')], ['reload puppetserver', 'exec'], killedAt);
      rewind();
      await site.undo();
      t.strictSame(Object.keys(site.contents()).sort(), Object.keys(before).sort());
      t.equal(site.read(AUTH), authConf());
    }
  });

  t.test('a file that someone changes during the run is not overwritten', async (t) => {
    const site = siteWith(t);
    site.onStep = (step) => step === 'shim' && site.write({ [CONF]: '# Theirs.\n' });
    await t.rejects(site.apply(), /puppet.conf was changed while setup ran/);
    t.strictSame([site.read(CONF), site.read(AUTH)], ['# Theirs.\n', authConf()]);
  });

  t.test("the operator's later edits survive both another run and an undo", async (t) => {
    const site = siteWith(t);
    await site.apply();
    const append = (file, text) => site.write({ [file]: site.read(file) + text });
    append(CONF, 'reports = log\n');
    append(AUTH, '# Mine.\n');
    append(SETTINGS, 'PUPPET_ENC_READS="cached"\n');
    append(ACCESS, `  - { name: ci, token: "${hashToken('ci')}", rights: { read: "*" } }\n`);
    site.write({ [CONF]: site.read(CONF).replace(' --token-file', ' --url https://second:8150 --token-file') });
    t.match(await site.apply(), { output: /nothing to change/ });

    rmSync(site.path('etc/puppet-enc/root.token'));
    await site.apply({ terminus: true, unknownNode: 'empty' });
    t.equal(callerOf(site, 'root.token').name, 'local-root');
    t.match(await site.undo(), { status: 0, output: /kept as .*puppet-enc.env.edited/ });
    t.equal(site.read(CONF), '[main]\nserver = puppet\n[server]\nreports = log\n');
    t.equal(site.read(AUTH), `${authConf()}# Mine.\n`);
    t.match([site.read(`${SETTINGS}.edited`), site.read(`${ACCESS}.edited`)], [/READS="cached"/, /name: ci/]);
  });

  t.test('a service that was installed by hand keeps its settings and callers, and gets them back', async (t) => {
    const site = siteWith(t, {
      files: {
        [ACCESS]: `version: 1\r\ncallers:\r\n- name: ci\r\n  token: "${hashToken('ci')}"\r\n  rights: { read: "*" }`,
        [UNIT]: '[Service]\n',
        'srv/site/host/web1.test.yaml': 'classes: [base]',
      },
    });
    site.write({ [SETTINGS]: `PUPPET_ENC_LISTEN=127.0.0.1:8150\nPUPPET_ENC_DIR=${site.path('srv/site')}` });
    site.users.add('puppet-enc');
    const before = site.contents();
    t.match(await site.setup({ apply: true }), { status: 0, output: /each of its other clients needs a token/ });
    t.match(variables(site).PUPPET_ENC_LISTEN, /^unix:.*,127.0.0.1:8150$/);
    t.match(site.read(UNIT), `\nReadWritePaths=${site.path('srv/site')}\n`);
    t.equal(readAccessFile('', Buffer.from(site.read(ACCESS))).byTokenHash.size, 3);
    await site.undo();
    t.strictSame([site.contents(), site.running, site.users.has('puppet-enc')], [before, true, true]);
  });

  t.test('a puppet.conf keeps its link, its mode, its encoding and its line endings', async (t) => {
    const site = siteWith(t, { files: { [CONF]: Buffer.from('# caf\xe9\r\n[server]\r\n  reports = log', 'latin1') } });
    renameSync(site.path(CONF), site.path('real.conf'));
    symlinkSync(site.path('real.conf'), site.path(CONF));
    chmodSync(site.path('real.conf'), 0o640);
    const before = site.contents();
    await site.apply();
    t.ok(lstatSync(site.path(CONF)).isSymbolicLink());
    t.match(site.contents()['real.conf'], /^100640 # caf\xe9\r\n\[server\]\r\n( {2}\w+ = [^\r\n]+\r\n){4}$/);
    await site.undo();
    t.strictSame(site.contents(), before);
  });

  t.test('a secret that was left open is closed and keeps its content, and a stricter mode stays', async (t) => {
    const site = siteWith(t);
    await site.apply();
    chmodSync(site.path('etc/puppet-enc/root.token'), 0o400);
    const before = site.contents();
    for (const file of ['puppet-enc.key', 'puppetserver.token', 'puppet-enc.env', 'access.yaml']) {
      chmodSync(site.path(`etc/puppet-enc/${file}`), 0o644);
    }
    t.notMatch((await site.apply()).output, /penc_|PRIVATE KEY/);
    const record = { 'etc/puppet-enc/setup.json': '' };
    t.strictSame({ ...site.contents(), ...record }, { ...before, ...record });
    t.match(await site.apply(), { output: /nothing to change/ });
  });

  t.test('a file of which only the mode was changed gets that back', async (t) => {
    const key = 'etc/puppet-enc/puppet-enc.key';
    const site = siteWith(t, { files: { [key]: identity.key } });
    chmodSync(site.path(key), 0o644);
    const before = site.contents();
    await site.apply();
    t.match(site.contents()[key], /^100640 /);
    await site.undo();
    t.strictSame(site.contents(), before);
  });

  t.test('a renewal that fails is tried again, and then leaves the service running and says what to do', async (t) => {
    const site = siteWith(t);
    await site.apply();
    const cert = 'etc/puppet-enc/puppet-enc.pem';
    rmSync(site.path(cert));
    site.failAt = /issue/;
    await t.rejects(site.apply({ unknownNode: 'empty' }), /may be revoked.*setup --apply/);
    t.strictSame(site.did, ['issue', 'issue'], 'nothing is revoked or restarted afterwards');
    site.onStep = () => {
      if (site.did.length > 1) site.failAt = undefined;
    };
    await t.resolveMatch(site.apply(), { status: 0 });
    t.ok(site.has(cert));
  });

  t.test("an undo gives a checkout's enrolment folders back to their owner", async (t) => {
    const site = siteWith(t, { files: { 'srv/site/enrolment/.keep': '', 'srv/site/spent/.keep': '' } });
    await site.apply({ dir: site.path('srv/site') });
    await site.undo();
    for (const folder of ['enrolment', 'spent'].map((name) => site.path(`srv/site/${name}`))) {
      const { uid, gid } = statSync(folder);
      t.ok(site.chowns.includes(`-hR --from puppet-enc ${uid}:${gid} ${folder}`), folder);
    }
  });

  t.test('an undo disables a unit that was installed by hand only if setup enabled it', async (t) => {
    for (const enabled of [false, true]) {
      const site = siteWith(t, { files: { [UNIT]: '[Service]\n' } });
      site.enabled = enabled;
      await site.apply();
      await site.apply({ unknownNode: 'empty' });
      t.ok(site.enabled);
      await site.undo();
      t.equal(site.enabled, enabled);
    }
  });

  t.test('an answer for which puppetserver did not ask the service fails the run', async (t) => {
    const site = siteWith(t);
    const before = site.contents();
    site.lookUp = () => undefined;
    await t.rejects(site.apply(), /without asking the service.*taken back/);
    t.strictSame(site.contents(), before);
    site.lookUp = () => void site.lookups++;
    t.equal((await site.apply()).status, 0);
  });

  t.test('an upgrade removes what the module no longer has', async (t) => {
    const site = siteWith(t);
    await site.apply();
    renameSync(site.path('module/lib/terminus.rb'), site.path('module/lib/node.rb'));
    await site.apply();
    t.strictSame(
      ['terminus.rb', 'node.rb'].map((file) => site.has(`etc/puppet/code/modules/puppet_enc/lib/${file}`)),
      [false, true],
    );
    t.strictSame(site.did, ['shim', 'reload puppetserver']);
  });

  t.test('without systemd it writes the files and says what to run', async (t) => {
    const site = siteWith(t, { hasSystemd: false });
    t.match(await site.apply(), { status: 0, output: /no systemd.*setpriv .* serve.*restart puppetserver.*doctor/s });
    t.strictSame([site.did, site.conf('node_terminus')], [['useradd', 'chown', 'chown', 'issue'], 'exec']);
    await t.rejects(site.apply({ facts: true }), /--facts needs systemd/);
    site.running = true;
    t.match(await site.undo(), { status: 0, output: /Restart puppetserver now.*Stop it.*userdel puppet-enc/s });
    t.strictSame([site.did, site.conf('node_terminus')], [['revoke'], undefined]);
  });

  t.test('an undo says what it could not do, and one that fails is finished by the next', async (t) => {
    const site = siteWith(t);
    await site.apply();
    site.failAt = /puppetserver/;
    await t.rejects(site.undo(), /journalctl -u puppetserver/);
    t.ok(site.running && site.has('usr/local/lib/puppet-enc/enc-shim'), 'what puppetserver still uses is there');
    site.failAt = /revoke/;
    t.match(await site.undo(), { status: 1, output: /not revoked.*puppetserver ca clean/ });
    t.equal(site.did[0], 'reload puppetserver');
  });

  t.test('a record of version 1 is undone, and a damaged or later one is refused', async (t) => {
    const site = siteWith(t, { files: { [CONF]: 'node_terminus = puppet_enc\nreports = log\n' } });
    const original = { base64: 'IyBPbGQuCg==', mode: 420, uid: 0, gid: 0 };
    const files = [{ path: site.path(CONF), original, written: '0'.repeat(64), edit: 'settings' }];
    const record = {
      version: 1,
      files,
      folders: [],
      madeUser: false,
      madeCertificate: false,
      keepsAutosign: false,
      stale: [],
    };
    const save = (text) => site.write({ 'etc/puppet-enc/setup.json': text });
    save(JSON.stringify({ ...record, version: 2 }));
    await t.rejects(site.undo(), /later release/);
    save(JSON.stringify(record).slice(0, 40));
    await t.rejects(site.apply(), /is damaged/);
    save(JSON.stringify(record));
    await site.undo();
    t.equal(site.read(CONF), 'reports = log\n');
  });
}
