import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { startConsul } from '../../support/consul.js';
import { needs } from '../../support/peers.js';
import { cli, mustRun, ROOT } from '../../support/processes.js';
import { PUPPET, usePuppet } from '../../support/puppet.js';
import { scratch } from '../../support/scratch.js';
import { until } from '../../support/wait.js';
import { isAlive, recordOf, startWatching, untilDead, untilSettled } from './fixture.js';

const POLICY = readFileSync(join(ROOT, 'examples/consul/read-write.hcl'), 'utf8');
const folderRules = (policy, folders) =>
  folders.map((folder) => `key_prefix "puppet-enc/${folder}" { policy = "${policy}" }\n`).join('');
const RELEASED_POLICY = folderRules('list', ['']) + folderRules('write', ['host/', 'group/', 'enrolment/', 'spent/']);

if (needs(t, 'consul', ...PUPPET)) {
  const puppet = await usePuppet(t);
  t.jobs = 2;

  /** A Consul of the test's own, where the test writes the keys that puppet-node would. */
  async function setUp(t, options) {
    const consul = await startConsul(t, options);
    const keysOf = (certname, instance_id = 'i-1', since = new Date().toISOString()) => [
      [`host/${certname}`, 'classes: []\n'],
      [`declared/node/${certname}/a/machine`, '{"version":1}'],
      [
        `declared/node/${certname}/a/instance-1`,
        JSON.stringify({ version: 1, instance_id, since, token: 't', user_data: 'u', existing: true }),
      ],
    ];
    const declare = ({ certname }, ...instance) => consul.putMany(keysOf(certname, ...instance));
    return {
      consul,
      declare,
      serve: (args = [], env = undefined) =>
        startWatching(t, consul, [...puppet.caArgs, '--revoke-grace', '1s', ...args], env),
      /** Declares machines that have certificates, and waits until a service has recorded them. */
      async build(...names) {
        const machines = await Promise.all(names.map((name) => puppet.enrol(`${name}.${puppet.domain}`)));
        for (const machine of machines) await declare(machine);
        for (const { certname } of machines) await until('it is recorded', () => recordOf(consul, certname));
        return machines;
      },
      destroy(...machines) {
        const keys = machines.flatMap(({ certname }) => keysOf(certname));
        return consul.api(
          'PUT',
          'txn',
          keys.map(([key]) => ({ KV: { Verb: 'delete', Key: `puppet-enc/${key}` } })),
        );
      },
      async survives(machine) {
        await untilSettled(consul, puppet.domain);
        return isAlive(puppet, machine);
      },
    };
  }
  const dies = (machine) => untilDead(puppet, machine);

  t.test('with the default grace it catches up after a stop, past the lease of a service that died', async (t) => {
    const { consul, serve, build, destroy, declare } = await setUp(t);
    const first = await serve();
    const [gone, back] = await build('catch-up', 'flicker');
    const undeclared = await puppet.enrol(`undeclared.${puppet.domain}`);
    await first.stop();
    await destroy(gone, back);
    await consul.put('lease/machines', { version: 1, holder: 'a service that died', revoked: [] });
    const second = await startWatching(t, consul, puppet.caArgs);
    await until('the grace has begun', () => second.steps(back.certname).includes('scheduled'));
    await declare(back);
    t.ok(await dies(gone));
    t.ok(await isAlive(puppet, back), 'a machine that is declared again within the grace stays');
    t.ok(await isAlive(puppet, undeclared));
  });

  t.test('among several services, one records and one revokes each certificate', async (t) => {
    const { serve, build, destroy, consul } = await setUp(t);
    const services = await Promise.all([serve(), serve(), serve()]);
    const machines = await build('one-a', 'one-b', 'one-c');
    await destroy(...machines);
    await untilSettled(consul, puppet.domain);
    for (const machine of machines) {
      t.ok(await dies(machine));
      const steps = services.flatMap((service) => service.steps(machine.certname));
      t.same(steps.filter((step) => step !== 'scheduled').sort(), ['recorded', 'revoked']);
    }
  });

  t.test('lost access to the declarations, to all or to one, revokes nothing and is reported', async (t) => {
    const { consul, serve, build, survives } = await setUp(t, { acl: true });
    const { policy, env } = await consul.grant(POLICY);
    const service = await serve([], env);
    const [live] = await build('denied');
    const setRules = (Rules) => consul.api('PUT', `acl/policy/${policy.ID}`, { ...policy, Rules });
    // Without its host key, only the direct read stands between the machine and its revocation.
    await consul.delete(`host/${live.certname}`);
    await setRules(POLICY + folderRules('deny', ['declared/']));
    t.ok(await service.untilProblem('machine', 'puppet-enc', /cannot follow.*denied/));
    await setRules(POLICY + folderRules('deny', [`declared/node/${live.certname}/`]));
    t.ok(await service.untilProblem('unrevoked', live.certname, /denied the read/));
    await setRules(POLICY);
    t.ok(await survives(live));
    t.same(await service.problems('unrevoked'), []);
  });

  t.test('an emptied Consul revokes nothing, and nor do deleted declarations beside their hosts', async (t) => {
    const { consul, serve, build, survives, declare, destroy } = await setUp(t);
    const service = await serve();
    const [live, released] = await build('emptied', 'released');
    await consul.api('DELETE', 'kv/puppet-enc/declared/?recurse');
    t.ok(await service.untilProblem('unrevoked', live.certname, /host key is still there/));
    const kept = await cli(['machine', 'keep', released.certname], { env: service.env });
    t.match(kept, { status: 0, stdout: 'no longer followed' });
    await consul.api('DELETE', 'kv/?recurse');
    t.ok((await survives(live)) && (await isAlive(puppet, released)));

    await declare(live);
    await until('it is recorded again', () => recordOf(consul, live.certname));
    await destroy(live);
    t.ok(await dies(live));
  });

  t.test('a restored snapshot revokes no machine that was built or declared again since', async (t) => {
    const { consul, serve, build, survives, declare, destroy } = await setUp(t);
    const first = await serve();
    const [old, returned] = await build('rebuilt', 'returned');
    await first.stop();
    await destroy(returned);
    const snapshot = (await consul.api('GET', 'snapshot')).bytes;
    await declare(returned);
    const service = await serve();
    await destroy(old);
    await dies(old);
    const [rebuilt, newer] = await build('rebuilt', 'newer');
    await untilSettled(consul, puppet.domain);

    await consul.api('PUT', 'snapshot', snapshot);
    t.ok(await service.untilProblem('unrevoked', returned.certname, /went back/));
    await declare(rebuilt, 'i-2');
    t.ok(await survives(rebuilt));
    t.ok(service.steps(rebuilt.certname).includes('kept'));
    t.ok((await isAlive(puppet, newer)) && (await isAlive(puppet, returned)));
  });

  t.test('a burst above the limit waits for an operator, across a restart', async (t) => {
    const { serve, build, destroy, declare, consul } = await setUp(t);
    const first = await serve(['--revoke-limit', '3']);
    const [early, back, ...rest] = await build('burst-a', 'burst-b', 'burst-c', 'burst-d');
    await destroy(early);
    await dies(early);
    await destroy(back, ...rest);
    for (const { certname } of [back, ...rest]) await first.untilProblem('unrevoked', certname, /--revoke-limit, 3/);
    t.match((await first.request('/metrics')).text, 'puppet_enc_machine_problems{kind="unrevoked"} 3');
    await first.stop();

    const service = await serve();
    await untilSettled(consul, puppet.domain);
    const { env } = service;
    t.match(await cli(['problems', '--kind', 'unrevoked'], { env }), { status: 2, stdout: 'machine approve burst-b' });
    await declare(back);
    t.match(await cli(['machine', 'approve', back.certname], { env }), { status: 2, stderr: 'no revocation' });
    await until('the hold is lifted', async () => (await service.problems('unrevoked')).length === 2);
    for (const machine of rest) t.ok(await isAlive(puppet, machine));
    t.match(await cli(['machine', 'approve'], { env }), { status: 64 });
    t.match(await cli(['machine', 'approve', '--all'], { env }), { status: 0, stdout: /burst-c.*revoked.*burst-d/s });
    for (const machine of rest) t.ok(await dies(machine));
    t.ok(await isAlive(puppet, back));
  });

  t.test("an unclear certificate waits for an operator's word, and is then followed", async (t) => {
    const { consul, serve, build, declare } = await setUp(t);
    const service = await serve();
    const [live] = await build('unclear');
    await declare(live, 'i-0', '2001-01-01T00:00:00Z');
    await service.untilProblem('machine', live.certname, /gone back to an earlier machine/);
    t.match(await cli(['machine', 'keep', live.certname], { env: service.env }), { status: 0, stdout: 'recorded' });
    t.match(await recordOf(consul, live.certname), { instance_id: 'i-0' });
    await declare(live, 'i-3');
    t.ok(await dies(live));
  });

  t.test('a service without the CA or the write right says so, and the released policy still autosigns', async (t) => {
    const { consul, serve, declare } = await setUp(t, { acl: true });
    const certname = `lacking.${puppet.domain}`;
    await declare({ certname });
    const { env } = await consul.grant(RELEASED_POLICY);
    const [released, bare] = [await serve([], env), await startWatching(t, consul, ['--revoke-grace', '1s'])];
    for (const [service, doctor, cause] of [
      [released, { env, args: puppet.caArgs }, /must write puppet-enc\/signed\//],
      [bare, { env: consul.env, args: [] }, /no Puppet CA is configured/],
    ]) {
      t.match(await service.untilProblem('machine', 'puppet-enc', cause), { subject: 'service' });
      const args = ['doctor', '--json', '--url', service.url, '--puppet-conf', '/dev/null', ...doctor.args];
      const { stdout } = await cli(args, { env: doctor.env });
      t.match(/"check":"machines","level":"warn","detail":"([^"]*)/.exec(stdout)?.[1], cause);
    }

    const { token } = (await released.request(`/v1/enrolments/${certname}`, { method: 'POST' })).json();
    const body = await requestWith(t, certname, token);
    t.match(await released.request(`/v1/autosign/${certname}`, { method: 'POST', body }), { status: 200 });
    await puppet.enrol(certname);
    const step = await released.request(`/v1/certificates/${certname}?instance_id=i-1`, { method: 'DELETE' });
    t.match(step.json(), { outcome: 'revoked' });
  });
}

/** A certificate request that carries a token. */
function requestWith(t, certname, token) {
  const home = scratch(t, {
    'req.cnf': `[req]\nprompt=no\ndistinguished_name=dn\nattributes=at\n[dn]\nCN=${certname}\n[at]\nchallengePassword=${token}\n`,
  });
  const key = ['-newkey', 'rsa:2048', '-nodes', '-keyout', join(home, 'key.pem')];
  return mustRun('openssl', ['req', '-new', ...key, '-config', join(home, 'req.cnf')]);
}
