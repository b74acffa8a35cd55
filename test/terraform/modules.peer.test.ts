import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { load } from 'js-yaml';
import t from 'tap';
import { readRecord } from '../../src/certificates/enrolment/record.js';
import { hashToken, stampIn, stampOf } from '../../src/certificates/enrolment/token.js';
import { readGroup } from '../../src/documents/groups/read-group.js';
import { readHost } from '../../src/documents/host.js';
import { isAuthorizationOid, PUPPET_OIDS } from '../../src/documents/oids.js';
import { startConsul } from '../support/consul.js';
import { ROOT } from '../support/processes.js';
import { GROUP, NODE, needsTerraform, openWorkspace } from './terraform.js';

const WEB = { certname: 'Web1.example.com', instance_id: 'i-1', service_url: 'http://127.0.0.1:1' };
const LONG_AGO = '2001-01-02T12:00:00Z';
const NEW_TOKEN = [
  'consul_keys.enrolment[0]',
  'random_id.build',
  'random_password.token',
  'random_id.first_run',
  'consul_keys.declared_token',
];
const INSTANCE_KEY = 'module.instance.consul_keys.instance';
const REVOKED = ['null_resource.certificate', 'random_id.service', 'module.instance.random_id.built', INSTANCE_KEY];

const stored = ({ keys }, path) => Buffer.from(new Map(keys).get(path));
const hostOf = (applied) => readHost(stored(applied, 'puppet-enc/host/web1.example.com'));

/** Whether a token that was made since `began` expires `minutes` after it was made. */
function lasts(expires, minutes, began) {
  const made = Date.parse(expires) - minutes * 60_000;
  return made > began - 1000 && made <= Date.now();
}

t.test("first-run-v1.sh is the first release's script, whose hash is in every state", async (t) => {
  const [kept, released] = [`${NODE}/first-run-v1.sh`, 'test/terraform/fixtures/released/puppet-node/first-run.sh'];
  const textOf = (path) => readFileSync(join(ROOT, path), 'utf8').replaceAll('\r', '');
  t.equal(textOf(kept), textOf(released));
});

if (needsTerraform(t)) {
  const consul = await startConsul(t);
  const node = async (inputs) => (await openWorkspace(t, consul, NODE)).apply(inputs);
  const group = async (inputs) => (await openWorkspace(t, consul, GROUP)).apply(inputs);

  /** A workspace whose last apply was long ago. */
  async function appliedLongAgo(t) {
    const workspace = await openWorkspace(t, consul, NODE);
    const { token_expires } = (await workspace.apply(WEB)).outputs;
    workspace.editState((text) => text.replaceAll(token_expires, LONG_AGO));
    return { ...workspace, ...(await workspace.apply()) };
  }

  t.test('the host key is a valid document that keeps the order of classes and the types of values', async (t) => {
    const { document, warnings } = hostOf(
      await node({
        ...WEB,
        classes: ['zeta', { ntp: { servers: ['a'], port: 123, on: true } }, 'alpha'],
        parameters: { mode: '0644', ratio: 1.5 },
        environment: 'staging',
        groups: ['web'],
      }),
    );
    t.same(warnings, []);
    t.same([...document.classes.keys()], ['zeta', 'ntp', 'alpha']);
    t.strictSame(Object.fromEntries(document.classes.get('ntp')), { on: true, port: 123n, servers: ['a'] });
    t.strictSame(Object.fromEntries(document.parameters), { mode: '0644', ratio: 1.5 });
    t.match(document, { environment: 'staging', groups: ['web'] });
  });

  t.test('the defaults give a host and a group that are valid and set no environment', async (t) => {
    const host = stored(await node(WEB), 'puppet-enc/host/web1.example.com');
    const base = stored(await group({ name: 'Base' }), 'puppet-enc/group/base');
    for (const reading of [readHost(host), readGroup(base)]) {
      t.match(reading, { outcome: 'valid' });
      t.same([reading.warnings, reading.document.environment], [[], undefined]);
    }
    // Any other text would show as a change in the plan of every existing state.
    t.equal(`${host}`, '"classes": []\n"environment": null\n"groups": []\n"meta": {}\n"parameters": {}\n');
    t.equal(`${base}`, '"classes": []\n"enroll": false\n"parameters": {}\n');
  });

  t.test('both modules take data, a description and agent-specified', async (t) => {
    const data = { 'ntp::servers': ['a'], 'ntp::port': 123, lookup_options: { 'ntp::servers': { merge: 'unique' } } };
    const inputs = { data, description: 'Time: kept', environment: 'agent-specified' };
    for (const { document, warnings } of [
      hostOf(await node({ ...WEB, ...inputs })),
      readGroup(stored(await group({ name: 'base', ...inputs }), 'puppet-enc/group/base')),
    ]) {
      t.same(warnings, []);
      t.match(document, { description: 'Time: kept', environment: 'agent-specified' });
      t.strictSame(Object.fromEntries(document.data.values), { 'ntp::port': 123n, 'ntp::servers': ['a'] });
      t.strictSame([...document.data.lookupOptions.keys()], ['ntp::servers']);
    }
  });

  t.test('a group takes a glob, a list of globs or a rule', async (t) => {
    for (const match of ['web*', ['web*', 'www*'], ['and', ['=', ['trusted', 'extensions', 'pp_role'], 'web']]]) {
      const applied = await group({
        name: 'web',
        match,
        parent: 'base',
        priority: 5,
        enroll: true,
        prefix: '/site/enc',
      });
      const reading = readGroup(stored(applied, 'site/enc/group/web'));
      t.match(reading, { outcome: 'valid', document: { parent: 'base', priority: 5, enroll: true } });
    }
  });

  t.test('the record has the hash, expiry and extensions of the token that the outputs carry', async (t) => {
    const began = Date.now();
    const applied = await node({ ...WEB, token_ttl: '90m', trusted_extensions: { pp_role: 'web' } });
    const { enrolment_token: token, token_expires, csr_attributes, cloud_init } = applied.outputs;
    const record = readRecord(stored(applied, 'puppet-enc/enrolment/web1.example.com'));
    t.ok(lasts(token_expires, 90, began), token_expires);
    t.same(record, {
      sha256: hashToken(token),
      expires: token_expires,
      extensions: new Map([['pp_role', 'web']]),
      anyValue: [],
    });
    t.equal(stampIn(token), stampOf(token_expires));
    t.notMatch(applied.keys.join(), token.slice(-32));
    t.same(load(csr_attributes), {
      custom_attributes: { '1.2.840.113549.1.9.7': token },
      extension_requests: { pp_role: 'web' },
    });
    t.match(cloud_init, /^#cloud-config\n/);
    t.equal(load(cloud_init).write_files[0].content, csr_attributes);
  });

  t.test('with enrol off there is no record and no challenge password', async (t) => {
    const { keys, outputs } = await node({ ...WEB, enrol: false });
    const undeclared = keys.filter(([path]) => !path.includes('/declared/'));
    t.same(
      [undeclared.length, outputs.enrolment_token, load(outputs.csr_attributes).custom_attributes],
      [1, undefined, {}],
    );
  });

  t.test("the user's cloud-config is kept, and runs before the first Puppet run", async (t) => {
    const file = { path: '/etc/motd', content: 'hello' };
    const cloud_config = { packages: ['puppet-agent'], runcmd: ['echo ready'], write_files: [file] };
    const { packages, runcmd, write_files } = load((await node({ ...WEB, cloud_config })).outputs.cloud_init);
    t.same([packages, runcmd[0], write_files[0]], [['puppet-agent'], 'echo ready', file]);
    t.same(runcmd[1].slice(2), ['web1.example.com', 'puppet', '8140']);
  });

  t.test('each change touches only what it should', async (t) => {
    const { changes } = await appliedLongAgo(t);
    const cases = [
      [{}, []],
      [{ service_url: 'https://elsewhere:8150', service_cacert: '/ca.pem', service_client_key: '/key.pem' }, []],
      [{ certname: 'web1.example.com', token_ttl: '1h' }, []],
      [{ classes: ['ntp'], environment: 'staging', parameters: { a: 1 }, groups: ['web'] }, ['consul_keys.host']],
      [{ rebuild_on: { image: 'new' } }, NEW_TOKEN],
      [{ puppet_server: 'other' }, NEW_TOKEN],
      [{ trusted_extensions: { pp_role: 'db' } }, NEW_TOKEN],
      [{ cloud_config: { packages: ['vim'] } }, NEW_TOKEN],
      [{ instance_id: 'i-2' }, REVOKED],
      [{ certname: 'web2.example.com' }, ['consul_keys.host', 'consul_keys.declaration', ...NEW_TOKEN, ...REVOKED]],
      [{ boot_extensions: { pp_zone: 'echo a' } }, NEW_TOKEN],
      [{ service_url: null }, [INSTANCE_KEY]],
    ];
    for (const [change, expected] of cases) {
      t.same(await changes({ ...WEB, ...change }), expected.toSorted(), JSON.stringify(change));
    }
  });

  t.test('a rebuild gets a new secret, a new expiry and the current address of the service', async (t) => {
    const [after, began] = [await appliedLongAgo(t), Date.now()];
    // This test has no service for the destroy step to call.
    await after.must('taint', 'null_resource.certificate');
    const inputs = { ...WEB, instance_id: 'i-2', service_url: 'unix:/run/enc.sock' };
    const { outputs, resources } = await after.apply(inputs, '-replace=random_id.build');
    t.ok(lasts(outputs.token_expires, 24 * 60, began), outputs.token_expires);
    t.not(outputs.enrolment_token.slice(-32), after.outputs.enrolment_token.slice(-32));
    t.match(resources.get('null_resource.certificate').triggers.service, 'unix:/run/enc.sock');
  });

  t.test("the certificate's triggers are fixed, since a new one would revoke a fleet on upgrade", async (t) => {
    t.same(Object.keys((await node(WEB)).resources.get('null_resource.certificate').triggers), [
      'certname',
      'instance_id',
      'service',
    ]);
  });

  t.test('bad inputs are refused with the fix', async (t) => {
    const cases = [
      ...['', '../group/base', 'a b', 'a..b', 'a\n', '$(id)'].map((certname) => [{ certname }, /A certname has/]),
      ...['puppet:8150', 'http://me:secret@host', 'unix:relative'].map((url) => [
        { service_url: url },
        /service_url must/,
      ]),
      ...['1d', '0h', '24'].map((token_ttl) => [{ token_ttl }, /token_ttl must/]),
      [{ boot_extensions: { pp_instanceid: 'true' } }, /Name each trusted extension/],
      ...[['my-class'], ['a:b'], [{ '1st': {} }], [{ a: {}, b: {} }], { 'a b': {} }, 'a,b', [['a']], [null]].map(
        (classes) => [{ classes }, /A class name has/],
      ),
      [{ data: ['ntp::servers'] }, /data must be a map/],
      [{ environment: 'my-branch' }, /only letters, digits and underscores/],
      ...[
        'pp_cli_auth',
        'pp_authorization',
        '1.3.6.1.4.1.34380.1.3.39',
        'subjectAltName',
        'pp_rol',
        '1.3.6.1.4.1.34380.1.2.07',
      ].map((name) => [{ trusted_extensions: { [name]: 'true' } }, /Name each trusted extension/]),
    ];
    const refuses = async (workspace, inputs, error) => {
      workspace.set(inputs);
      t.match(await workspace.terraform(['plan']), { status: 1, error }, JSON.stringify(inputs));
    };
    const [nodes, groups] = [await openWorkspace(t, consul, NODE), await openWorkspace(t, consul, GROUP)];
    for (const [change, message] of cases) await refuses(nodes, { ...WEB, ...change }, message);
    await refuses(groups, { name: 'a/b' }, /A group's name/);
    await refuses(groups, { name: 'a', classes: ['profile::'] }, /A class name has/);
  });

  t.test('every form of classes and every registered extension that the service takes is accepted', async (t) => {
    const { changes } = await openWorkspace(t, consul, NODE);
    const names = [...PUPPET_OIDS].filter(([oid]) => !isAuthorizationOid(oid)).map(([, name]) => name);
    const trusted_extensions = Object.fromEntries(names.map((name) => [name, 'x']));
    for (const classes of [null, 'ntp', { ntp: { a: 1 }, b: null }, ['::Role::web_1', { ntp: null }]]) {
      await t.resolves(changes({ ...WEB, classes, trusted_extensions }), JSON.stringify(classes));
    }
  });

  t.test('the token allows any value for a boot extension, which comes before a fixed one of its name', async (t) => {
    const extensions = { trusted_extensions: { pp_role: 'web', pp_zone: 'a' }, boot_extensions: { pp_zone: 'echo b' } };
    const record = readRecord(stored(await node({ ...WEB, ...extensions }), 'puppet-enc/enrolment/web1.example.com'));
    t.same([[...record.extensions], record.anyValue], [[['pp_role', 'web']], ['pp_zone']]);
  });

  t.test('an edit of first-run.sh changes no user data, and reaches the next build', async (t) => {
    const { apply, changes, cwd } = await openWorkspace(t, consul, NODE);
    await apply(WEB);
    appendFileSync(join(cwd, 'first-run.sh'), '# One more comment.\n');
    t.same(await changes(), []);
    t.match((await apply({ ...WEB, rebuild_on: 2 })).outputs.cloud_init, 'One more comment');
  });

  t.test("any extension's value reaches the record and the machine unchanged", async (t) => {
    // Terraform puts every string in Unicode's composed form.
    const values = fc.sample(fc.string({ unit: 'grapheme' }), { seed: 6, numRuns: 50 }).map((one) => one.normalize());
    const trusted_extensions = Object.fromEntries(values.map((value, at) => [`1.3.6.1.4.1.34380.1.2.${at}`, value]));
    const applied = await node({ ...WEB, trusted_extensions });
    const record = readRecord(stored(applied, 'puppet-enc/enrolment/web1.example.com'));
    t.strictSame(Object.fromEntries(record.extensions), trusted_extensions);
    t.strictSame(load(load(applied.outputs.cloud_init).write_files[0].content).extension_requests, trusted_extensions);
  });
}
