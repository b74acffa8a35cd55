import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import t from 'tap';
import { withSpool } from '../../../src/transfer/spool.js';
import { startConsul } from '../../support/consul.js';
import { needs } from '../../support/peers.js';
import { cli } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { backupOf, decode, encode } from './backups.js';

/** More than is held in memory, and more than one read of a store takes, though the first document is small. */
const fleetOf = (filler) =>
  Object.fromEntries(Array.from({ length: 37 }, (_, at) => [`host/h${at}`, `# ${at}`.padEnd(at && 500_000, filler)]));
const digestsOf = ({ documents }) =>
  Object.fromEntries(documents.map(({ name, bytes }) => [name, createHash('sha256').update(bytes).digest('hex')]));

if (needs(t, 'consul')) {
  const [fleet, earlier] = [fleetOf('a'), { ...fleetOf('a'), 'host/h9': fleetOf('b')['host/h9'] }];
  const home = scratch(t, { fleet: await encode(backupOf(fleet)) });
  const consul = await startConsul(t);
  const env = { ...consul.env, TMPDIR: scratch(t) };
  const file = (name) => join(home, name);

  await t.test('large documents pass whole into Consul, and back through the service', async (t) => {
    for (const [key, text] of Object.entries(earlier)) await consul.api('PUT', `kv/puppet-enc/${key}`, text);
    t.match(await cli(['restore', '--consul', '--apply', '--save', file('replaced'), file('fleet')], { env }), {
      status: 0,
      stdout: /1 to update, 0 to delete, 36 unchanged/,
    });
    t.strictSame(digestsOf(decode(readFileSync(file('replaced')))), { h9: digestsOf(backupOf(earlier)).h9 });

    const service = await startService(t, [], { env: { ...consul.env, PUPPET_ENC_ADMIN_TOKEN: crypto.randomUUID() } });
    const { stdout } = await cli(['backup', '-'], { env: { ...env, ...service.env } });
    t.strictSame(digestsOf(decode(stdout)), digestsOf(backupOf(fleet)));
    t.strictSame(readdirSync(env.TMPDIR), []);
  });
}

t.test('with no place for a temporary file, the fix is named', async (t) => {
  const { TMPDIR = tmpdir() } = process.env;
  process.env.TMPDIR = join(scratch(t), 'absent');
  const keeping = withSpool(async (keep) => keep(Buffer.alloc(20e6)));
  process.env.TMPDIR = TMPDIR;
  await t.rejects(keeping, { kind: 'usage', message: /ENOENT.*set TMPDIR/ });
});
