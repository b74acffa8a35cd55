import { appendFileSync, cpSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { recordOf } from '../certificates/machines/fixture.js';
import { ROOT } from '../support/processes.js';
import { PUPPET } from '../support/puppet.js';
import { until } from '../support/wait.js';
import { failedCreation, startSite } from './site.js';
import { GROUP, NODE, needsTerraform } from './terraform.js';

const CREATE_FIRST = 'lifecycle { create_before_destroy = true }';

if (needsTerraform(t, 'curl', ...PUPPET)) {
  const { puppet, consul, service, open, build, block, dies, survives, untilRecorded } = await startSite(t);
  const withUrl = `service_url = "${service.url}"`;
  const refuse = () => Promise.reject(new Error('termination protection is on'));
  t.jobs = 3;
  t.setTimeout(900_000);

  t.test('when the cloud refuses the delete the certificate stays, and dies once the machine goes', async (t) => {
    const site = await build(t, block('protected'));
    site.cloud.delete = refuse;
    await site.change(block('protected', { ami: 'b', node: 'rebuild_on = "b"' }));
    t.match(await site.tryApply(), { status: 1, error: 'termination protection' }, 'in a replacement');
    t.match(await site.destroy(), { status: 1, error: 'termination protection' }, 'in a destroy');
    await site.change('');
    t.match(await site.tryApply(), { status: 1, error: 'termination protection' }, 'with the block removed');
    t.ok(await survives(site.live));
    site.cloud.delete = undefined;
    await site.apply();
    t.ok(await dies(site.live));
  });

  t.test('under create_before_destroy it stays while the new machine fails, under either name', async (t) => {
    const site = await build(t, block('overlap', { machine: CREATE_FIRST }));
    const next = { machine: CREATE_FIRST, ami: 'b', node: 'rebuild_on = "b"' };
    for (const [name, failure] of [
      ['overlap-2', () => new Error('no capacity')],
      ['overlap', failedCreation],
    ]) {
      site.whileCreating = (_machine, created) => Promise.reject(failure(created));
      await site.change(block(name, next));
      t.match(await site.tryApply(), { status: 1 });
      t.ok(await survives(site.live), name);
    }
    site.whileCreating = undefined;
    await site.apply();
    t.ok(await dies(site.live));
    t.ok(await site.machines.at(-1).enrol());
  });

  t.test('it stays through an id that is unknown in the plan, an edited cloud_config and a new prefix', async (t) => {
    const id = 'replace("${aws_instance.web.id}/${null_resource.other.id}", "/[/].*/", "")';
    const text = (node) => `${block('edited', { id, node })}resource "null_resource" "other" {}`;
    const site = await build(t, text(''));
    t.match(await site.must('apply', '-auto-approve', '-replace=null_resource.other'), 'certificate must be replaced');
    await site.change(text('cloud_config = { packages = ["vim"] }'));
    await site.apply();
    await site.apply(undefined, '-replace=null_resource.other');
    t.ok(await survives(site.live));
    await site.change(text('prefix = "elsewhere"'));
    await site.apply();
    t.ok(await survives(site.live));
    t.same([site.machines.length, service.steps(site.live.certname)], [1, ['recorded']]);
  });

  t.test('it stays through a rename without moved, follows the new block, and lost keys are reported', async (t) => {
    const text = (label) => `${block('renamed', { label, node: withUrl })}module "group_${label}" {
      source = "../${GROUP}"
      name   = "renamed"
      match  = "nothing*"
    }`;
    const site = await build(t, text('before'));
    const { certname } = site.live;
    const { declaration } = await recordOf(consul, certname);
    await site.change(text('after'));
    await site.apply();
    await until('the record follows', async () => (await recordOf(consul, certname)).declaration !== declaration);
    t.ok(await survives(site.live));

    // Terraform writes and deletes these in either order, so the losing order is made certain here.
    for (const key of [`host/${certname}`, 'group/renamed']) await consul.delete(key);
    for (const name of [certname, 'renamed'])
      t.match(await service.untilProblem('lost-key', name), { severity: 'error' });
    await site.apply();
    const isLost = ({ name }) => name.startsWith('renamed');
    await until('the problems clear', async () => !(await service.problems('lost-key')).some(isLost));
    await site.change('');
    await site.apply();
    t.ok(await dies(site.live));
  });

  t.test('a second state that claims the name is reported, and its destroy step spares the live machine', async (t) => {
    const text = block('claimed', { node: withUrl });
    const [first, second] = [await build(t, text), await open(t, text)];
    await second.apply();
    t.ok(await service.untilProblem('machine', first.live.certname, /2 Terraform blocks/));
    t.match(await second.destroy(service.env), { status: 0, said: /"outcome":"kept".*another block/ });
    t.ok(await survives(first.live));
    t.ok(await service.untilProblem('lost-key', first.live.certname));
    t.match(await first.destroy(service.env), { status: 0, said: '"outcome":"revoked"' });
  });

  t.test("a declaration does not take over a live machine's older certificate", async (t) => {
    const certname = `handmade.${puppet.domain}`;
    await consul.put(`host/${certname}`, 'classes: []\n');
    const { csr_attributes } = (await service.request(`/v1/enrolments/${certname}`, { method: 'POST' })).json();
    const handmade = puppet.machine(certname);
    appendFileSync(join(handmade.home, 'csr_attributes.yaml'), csr_attributes);
    await handmade.run();
    const site = await open(t, block('handmade'));
    await site.apply();
    t.ok(await service.untilProblem('machine', certname, /older than the declared machine/));
    await site.destroy();
    t.ok(await survives(handmade));
  });

  t.test(
    "the first release's state upgrades with no new machine, user data or revocation, and is then followed",
    async (t) => {
      const text = (source, node = withUrl) =>
        block('upgraded', { source, node, machine: 'user_data_replace_on_change = true' });
      const site = await open(t, '');
      cpSync(join(ROOT, 'test/terraform/fixtures/released'), join(site.root, 'released'), { recursive: true });
      await site.change(text('released/puppet-node'));
      const before = await site.apply();
      const [live] = site.machines;
      t.ok(await live.enrol());

      await site.change(text(NODE));
      t.same(
        (await site.changes()).filter((address) => before.resources.has(address.replace('[0]', ''))),
        [],
      );
      await site.apply();
      await untilRecorded(live);
      appendFileSync(join(site.root, NODE, 'first-run.sh'), '# One more comment.\n');
      t.same(await site.changes(), []);

      await site.change(text(NODE, ''));
      await site.apply();
      site.cloud.delete = refuse;
      t.match(await site.destroy(service.env), { status: 1, said: /"outcome":"kept".*no service_url/ });
      t.ok(await survives(live));
      t.equal(site.machines.length, 1);
      site.cloud.delete = undefined;
      await site.change('');
      await site.apply();
      t.ok(await dies(live));
    },
  );
}
