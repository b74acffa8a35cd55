import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { renderJson } from '../../../src/documents/yaml/json.js';
import { planImport } from '../../../src/transfer/import/plan-import.js';
import { cli, run } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { needsTerraform } from '../../terraform/terraform.js';
import { contentsOf, inventoryOf, plain } from './states.js';

/** Every secret has "zq" in it, or is the number. */
const SECRET = /zq|98765432109/i;
const CONFIGURATION = `
resource "terraform_data" "tag" {
  input = { name = "tag", tags = { pw = sensitive("zq"), pin = sensitive(98765432109), ok = "yes" } }
}
resource "terraform_data" "long" {
  input = { name = "long", tags = { pw = sensitive("zq-long-one") } }
}
resource "terraform_data" "whole" {
  input = sensitive({ name = "zq-whole", tags = { zq-key = "" } })
}
resource "terraform_data" "key" {
  input = { name = "key", tags = { (sensitive("zq-as-key")) = "" } }
}
resource "terraform_data" "scalar" {
  input            = sensitive("zq-scalar")
  triggers_replace = [sensitive("zq-trigger"), "plain"]
}
resource "terraform_data" "lists" {
  input = { name = "lists", tags = ["a", sensitive("zq-item")], set = toset(["b", sensitive("zq-member")]) }
}
resource "terraform_data" "wrapperlike" {
  input = { name = "wrapperlike", tags = { type = "string", value = sensitive("zq-value") } }
}
resource "terraform_data" "copy" {
  input = merge(terraform_data.tag.output, { name = "copy" })
}
module "far" {
  source = "./far"
  count  = 1
  given  = terraform_data.long.output.tags.pw
}
resource "terraform_data" "farther" {
  input = { name = "farther", tags = module.far[0].tags }
}
output "marked" {
  value     = { name = "zq-output" }
  sensitive = true
}
output "unmarked" {
  value = terraform_data.tag.output
}
`;
const MODULE = `
variable "given" {}
resource "terraform_data" "inner" {
  input = { name = "inner-\${var.given}", tags = { url = "db://u:\${var.given}@db", (var.given) = "as a key" } }
}
output "tags" {
  value = terraform_data.inner.output.tags
}
`;

if (needsTerraform(t)) {
  const cwd = scratch(t, { 'main.tf': CONFIGURATION, 'far/main.tf': MODULE, 'plugins/.keep': '', terraformrc: '' });
  const env = { CHECKPOINT_DISABLE: '1', TF_CLI_CONFIG_FILE: join(cwd, 'terraformrc') };
  const terraform = async (...args) => {
    const { status, stdout, stderr } = await run('terraform', args, { cwd, env });
    if (status !== 0) throw new Error(`terraform ${args[0]} failed: ${stderr}`);
    return stdout;
  };
  await terraform('init', '-plugin-dir=plugins');
  await terraform('apply', '-auto-approve');
  const raw = readFileSync(join(cwd, 'terraform.tfstate'), 'utf8');
  const formats = { 'a raw state': [raw, '.value'], '`terraform show -json`': [await terraform('show', '-json'), ''] };
  const mappingOf = (rules) => JSON.stringify({ version: 1, types: { terraform_data: { name: 'id', ...rules } } });
  const nothing = { whole: false, entries: [] };

  for (const [format, [state, wrapper]] of Object.entries(formats)) {
    await t.test(`no path into ${format} gives a secret as a name, address, tag, group or parameter`, async (t) => {
      const roots = [`input${wrapper}`, `output${wrapper}`, '*', '$outputs.*'];
      const paths = roots.flatMap((root) => ['', '.name', '.tags', '.*.*'].map((end) => root + end));
      const leaks = [];
      for (const path of paths) {
        for (const use of ['name', 'address', 'tags', 'groups', 'parameters']) {
          const mapping = mappingOf({ [use]: use === 'parameters' ? { copied: path } : path });
          const { steps } = planImport(
            [contentsOf(state, { mapping })],
            { host: nothing, group: nothing },
            { allowEmpty: true },
          );
          const written = steps.map(({ change, ...step }) => [step, change?.after.toString()]);
          const told = renderJson([written, await inventoryOf(state, { mapping })]);
          if (SECRET.test(told)) leaks.push(`${use}: ${path}`);
        }
      }
      t.strictSame(leaks, []);
    });

    await t.test(`the values beside a secret in ${format} are still read`, async (t) => {
      for (const side of ['input', 'output']) {
        const mapping = mappingOf({ name: `${side}${wrapper}.name`, tags: `${side}${wrapper}.tags` });
        const { machines } = contentsOf(state, { mapping });
        const tagsOf = (name) => plain(machines.find((found) => found.name === name).document.meta.get('tags'));
        t.strictSame(['tag', 'copy', 'farther'].map(tagsOf), [{ ok: 'yes' }, { ok: 'yes' }, {}]);
      }
    });
  }

  await t.test('import stores the tags without the sensitive one', async (t) => {
    const rules = { name: 'input.value.name', tags: 'input.value.tags' };
    const site = scratch(t, { '.mapping': mappingOf(rules) });
    const flags = ['--dir', site, '--mapping', join(site, '.mapping'), '--allow-empty', '--apply'];
    await cli(['import', cwd, ...flags]);
    const stored = readFileSync(join(site, 'host/tag.yaml'), 'utf8');
    t.match(stored, '"ok": "yes"');
    t.notMatch(stored, /zq|"pin"/);
  });
}
