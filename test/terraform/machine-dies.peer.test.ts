import t from 'tap';
import { isServed } from '../certificates/machines/fixture.js';
import { cli } from '../support/processes.js';
import { PUPPET } from '../support/puppet.js';
import { until } from '../support/wait.js';
import { boot, failedCreation, startSite } from './site.js';
import { NODE, needsTerraform } from './terraform.js';

const REBUILT = { ami: 'b', node: 'rebuild_on = "b"' };
const NEW_TOKEN = '-replace=module.puppet.random_id.build';

if (needsTerraform(t, 'curl', ...PUPPET)) {
  const { puppet, consul, service, open, build, block, dies, survives, untilRecorded } = await startSite(t);
  const withUrl = `service_url = "${service.url}"`;
  t.jobs = 3;
  t.setTimeout(900_000);

  t.test('destroy kills the certificate with no token or route, leaves no key, and a new machine enrols', async (t) => {
    const site = await build(t, block('destroyed'));
    t.match(await site.destroy(), { status: 0 });
    t.ok(await dies(site.live));
    const keys = async () => (await consul.api('GET', 'kv/?keys')).json().filter((key) => key.includes('/destroyed.'));
    await until('no key is left', async () => (await keys()).length === 0);
    t.same(service.steps(site.live.certname), ['recorded', 'scheduled', 'revoked']);
    await site.apply();
    t.ok(await site.machines[1].enrol());
  });

  t.test('a block that is removed and added back at once gives a machine that waits, and then enrols', async (t) => {
    const text = block('removed', { node: withUrl });
    const site = await build(t, text);
    for (const next of ['', text]) await site.change(next).then(() => site.apply());
    t.ok(await dies(site.live));
    t.ok(await site.machines[1].enrol());
  });

  t.test('for_each on the module works, and shrinking it or replacing a member kills that one alone', async (t) => {
    const fleet = (images) => `locals { images = ${JSON.stringify(images)} }
      module "puppet" {
        source     = "../${NODE}"
        for_each   = local.images
        certname   = "\${each.key}.${puppet.domain}"
        rebuild_on = each.value
      }
      resource "aws_instance" "this" {
        for_each  = local.images
        ami       = each.value
        user_data = module.puppet[each.key].cloud_init
      }
      module "instance" {
        source      = "../${NODE}/instance"
        for_each    = local.images
        declaration = module.puppet[each.key].declaration
        instance_id = aws_instance.this[each.key].id
      }`;
    const site = await open(t, fleet({ 'each-a': '1', 'each-b': '1', 'each-c': '1' }));
    await site.apply();
    const [stays, goes, replaced] = site.machines.toSorted((a, b) => a.certname.localeCompare(b.certname));
    for (const machine of [stays, goes, replaced]) t.ok(await machine.enrol());
    await site.change(fleet({ 'each-a': '1', 'each-c': '2' }));
    await site.apply();
    t.ok((await dies(goes)) && (await dies(replaced)));
    t.ok(await site.machines[3].enrol());
    t.ok(await survives(stays));
    t.same(await site.changes(), []);
  });

  t.test('a tainted destroy step is skipped by Terraform, and the certificate still dies', async (t) => {
    const site = await build(t, block('tainted', { node: withUrl }));
    await site.must('taint', 'module.puppet.null_resource.certificate');
    await site.must('taint', 'aws_instance.web');
    t.match(await site.tryApply({}, NEW_TOKEN), { status: 0, said: /^$/ });
    t.ok(await dies(site.live));
    t.ok(await site.machines[1].enrol());
  });

  /** A machine that enrolled, and whose creation then failed. */
  async function failOnce(t, name) {
    const site = await open(t, block(name));
    site.whileCreating = async (machine, created) => {
      t.ok(await machine.enrol());
      throw failedCreation(created);
    };
    t.match(await site.tryApply(), { status: 1, error: 'did not become ready' });
    site.whileCreating = undefined;
    return site;
  }

  t.test("a failed creation's certificate dies when it is retried with a new token", async (t) => {
    const site = await failOnce(t, 'failed');
    await site.apply(undefined, NEW_TOKEN);
    t.ok(await dies(site.machines[0]));
    t.ok(await site.machines[1].enrol());
  });

  t.test(
    'retried with the spent token it looks like an untainted machine, so it is reported, and dies on destroy',
    async (t) => {
      const site = await failOnce(t, 'retried');
      const [first] = site.machines;
      await service.untilProblem('machine', first.certname, /recorded no machine/);
      await site.apply();
      const { actions } = await service.untilProblem('machine', first.certname, /failed creation/);
      t.match(actions[0].command, `puppet-enc cert revoke ${first.certname}`);
      t.ok(await survives(first));
      await site.destroy();
      t.ok(await dies(first));
    },
  );

  t.test('a replacement boots against the old certificate, keeps trying, and enrols', async (t) => {
    const site = await build(t, block('replaced'));
    await site.change(block('replaced', REBUILT));
    let script;
    site.whileCreating = async (machine) => {
      script = boot(machine, machine.user_data);
      t.teardown(() => script.stop());
      await until('the first try has failed', () => script.stderr.includes('trying again'), 120_000);
    };
    await site.apply();
    t.equal(await script.exited, 0, 'the first run succeeds', { output: script.stderr });
    t.same(service.steps(site.live.certname), ['recorded', 'scheduled', 'revoked', 'recorded']);
    t.notOk(await isServed(puppet, site.live));
    t.ok(await survives(site.machines[1]));
  });

  t.test('with the destroy step, a replacement that enrols before Terraform records it is kept', async (t) => {
    const site = await build(t, block('early', { node: withUrl }));
    await site.change(block('early', { ...REBUILT, node: `${REBUILT.node}\n${withUrl}` }));
    site.whileCreating = async (machine) => t.ok(await machine.enrol());
    t.match(await site.tryApply(service.env), { status: 0, said: '"outcome":"revoked"' });
    await untilRecorded(site.machines[1]);
    t.ok(await survives(site.machines[1]));
  });

  t.test('a replacement with the spent token is reported, and its request does not block the next', async (t) => {
    const site = await build(t, block('spent'));
    const { certname } = site.live;
    // Terraform's times are whole seconds.
    const enrolled = Date.now();
    await until('a second has passed', () => Date.now() > enrolled + 1000);
    await site.apply(undefined, '-replace=aws_instance.web');
    t.ok(await dies(site.live));
    t.notOk(await site.machines[1].enrol());
    await service.untilProblem('machine', certname, /its token is used/);
    t.match(await cli(['problems', '--kind', 'machine'], { env: service.env }), { stdout: /rebuild_on/ });
    await site.apply(undefined, '-replace=aws_instance.web', NEW_TOKEN);
    await until('the request is deleted', () => service.steps(certname).includes('request-deleted'));
    t.ok(await site.machines[2].enrol());
  });

  t.test("the destroy step withdraws the machine's unused token, and says little when it fails", async (t) => {
    const site = await open(t, block('unused', { node: withUrl }));
    await site.apply();
    const refused = await site.destroy();
    t.match(refused, { status: 1, error: /NOT revoked.*PUPPET_ENC_TOKEN/ });
    t.ok(refused.stderr.split('\n').length < 20, refused.stderr);
    t.notMatch(refused.stdout + refused.stderr, '--globoff');
    const step = await site.destroy(service.env, '-target=aws_instance.web');
    t.match(step, { status: 0, said: 'its unused token was withdrawn' });
    t.notOk(await site.machines[0].enrol());
    t.match((await service.request(`/v1/enrolments/${site.machines[0].certname}`)).json(), { state: 'withdrawn' });
  });
}
