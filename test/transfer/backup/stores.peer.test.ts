import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { hashToken } from '../../../src/access/tokens.js';
import { startConsul } from '../../support/consul.js';
import { needs } from '../../support/peers.js';
import { BIN, cli, launch } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { until } from '../../support/wait.js';
import { decode, encode } from './backups.js';

const DOCUMENTS = {
  'group/web': Buffer.from('# a comment\r\nclasses: [nginx]\r\n'),
  'host/Capital': Buffer.from('\ufeffgroups: [web]', 'utf16le'),
  'host/binary': Buffer.from([0, 0xff, 0xfe, 10]),
  'host/empty': Buffer.alloc(0),
  'host/invalid': Buffer.from('clases: ['),
};

const savedIn = (bytes) =>
  Object.fromEntries(decode(bytes).documents.map(({ folder, name, bytes }) => [`${folder}/${name}`, bytes]));

if (needs(t, 'consul')) {
  const consul = await startConsul(t, { acl: true });
  const files = scratch(t, {
    'access.yaml': JSON.stringify({
      version: 1,
      callers: [
        { name: 'admin', token: hashToken('admin-token'), rights: { read: '*', write: '*' } },
        { name: 'team', token: hashToken('team-token'), rights: { read: 'e*', write: 'e*' } },
      ],
    }),
  });
  const rules = 'key_prefix "puppet-enc/" { policy = "write" }';
  const grant = await consul.grant(rules);
  const service = await startService(t, ['--access-file', join(files, 'access.yaml')], { env: grant.env });
  const as = (caller) => ({ env: { PUPPET_ENC_URL: service.url, PUPPET_ENC_TOKEN: `${caller}-token` } });
  const file = join(files, 'fleet.backup');

  await t.test('a fleet moves from a directory to Consul and back, byte for byte', async (t) => {
    const site = scratch(
      t,
      Object.fromEntries(Object.entries(DOCUMENTS).map(([key, bytes]) => [`${key}.yaml`, bytes])),
    );
    t.match(await cli(['backup', file, '--dir', site]), { status: 0, stdout: /4 hosts and 1 group/ });
    t.equal(statSync(file).mode & 0o777, 0o600);
    t.match(await cli(['restore', file, '--apply'], as('admin')), { status: 0, stdout: /Applied 5 of 5/ });
    for (const [key, bytes] of Object.entries(DOCUMENTS)) t.strictSame(await consul.get(key), bytes, key);
    t.match((await service.request('/v1/enc/capital', { token: 'admin-token' })).text, /nginx/);
    t.ok(service.logs().some((line) => line.what === 'document.restore' && line.name === 'host/invalid'));

    await consul.put('host/a/b', 'nested');
    const back = scratch(t);
    const { stdout: input } = await cli(['backup', '-'], as('admin'));
    t.strictSame(savedIn(Buffer.from(input)), { ...DOCUMENTS, 'host/a/b': Buffer.from('nested') });
    await cli(['restore', '-', '--dir', back, '--apply', '--skip-unfit'], { input });
    for (const [key, bytes] of Object.entries(DOCUMENTS))
      t.strictSame(readFileSync(join(back, `${key}.yaml`)), bytes, key);
  });

  await t.test('a restore that is killed midway is finished by running it again', async (t) => {
    const documents = Array.from({ length: 400 }, (_, at) => ({
      folder: 'host',
      name: `h${at}`,
      bytes: Buffer.from(`# ${at}`),
    }));
    const options = {
      env: consul.env,
      input: await encode({ created: 'then', source: 'there', partial: false, documents }),
    };
    const target = ['--consul', '--prefix', 'second/'];
    const first = launch(process.execPath, [BIN, 'restore', '-', '--apply', ...target], options);
    await until('it has begun', async () => (await consul.api('GET', 'kv/second/host/h0')).status === 200);
    await first.stop('SIGKILL');
    // A write that was in flight may land after the next plan, which then stops at it as at any other change.
    await until('it has ended', async () => (await cli(['restore', '-', '--apply', ...target], options)).status === 0);
    const { stdout } = await cli(['backup', '-', ...target], options);
    t.strictSame(savedIn(Buffer.from(stdout)), savedIn(Buffer.from(options.input)));
  });

  await t.test('a limited caller sees only its own hosts, and can make no backup', async (t) => {
    const listed = (folder) => service.request(`/v1/documents/${folder}`, { token: 'team-token' });
    t.strictSame(((await listed('host')).text + (await listed('group')).text).match(/"name":"[^"]*"/g), [
      '"name":"empty"',
    ]);
    t.match(await cli(['backup', join(files, 'partial')], as('team')), { status: 3, stderr: /only some hosts/ });
    t.notOk(existsSync(join(files, 'partial')));
  });

  await t.test('lost access or a dead Consul is an error, and the earlier backup stays', async (t) => {
    const earlier = readFileSync(file);
    const allow = (Rules) => consul.api('PUT', `acl/policy/${grant.policy.ID}`, { Name: grant.policy.Name, Rules });
    await allow(`${rules}\nkey "puppet-enc/host/binary" { policy = "deny" }`);
    t.match(await cli(['backup', file], as('admin')), {
      status: 3,
      stderr: /denied the read of puppet-enc\/host\/binary/,
    });
    await allow('key_prefix "other/" { policy = "read" }');
    t.match(await cli(['backup', file], as('admin')), { status: 3, stderr: /denied/ });
    t.match(await cli(['backup', file, '--consul'], { env: grant.env }), { status: 3, stderr: /denied/ });
    await consul.kill();
    t.equal((await cli(['backup', file], as('admin'))).status, 3);
    t.strictSame(readFileSync(file), earlier);
  });
}
