import { chmodSync, existsSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import fc from 'fast-check';
import t from 'tap';
import { fromJson } from '../../../src/documents/yaml/json.js';
import { renderYaml } from '../../../src/documents/yaml/render.js';
import { listOf } from '../../support/patterns.js';
import { needs } from '../../support/peers.js';
import { BIN, cli, ROOT, run } from '../../support/processes.js';
import { scratch, writeFiles } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { resource, stateOf } from '../tfstate/states.js';

const pieces = [
  '{{',
  '}}',
  '{%',
  '%}',
  '{#',
  '7*7',
  "'",
  '"',
  '\\',
  '\n',
  ' ',
  '#',
  '=',
  ';',
  '[',
  ']',
  'é',
  '😀',
  '\u2028',
  '\0',
  'True',
];
const text = fc.array(fc.constantFrom(...pieces), { maxLength: 8 }).map((some) => some.join(''));

if (needs(t, 'ansible-inventory', 'ansible-playbook')) {
  const work = scratch(t, { 'bin/puppet-enc': `#!/bin/sh\nexec "${process.execPath}" "${BIN}" "$@"\n` });
  chmodSync(join(work, 'bin/puppet-enc'), 0o755);
  const evaluated = `{{ lookup('pipe', 'touch ${join(work, 'evaluated')}') }}`;
  const parameters = {
    expression: evaluated,
    nested: { list: [1, 1.5, null, true, '{% if x %}', { deep: evaluated }] },
    keyed: { [evaluated]: 'x' },
    directive: { __ansible_vault: 'x' },
    long: { ['k'.repeat(1100)]: 1 },
    lookalikes: ['0644', '1', 'True', 'None', 'yes', '[1]', '', '2024-01-01'],
    json: '{"a": {"b": 1}}',
    override: "#jinja2:variable_start_string:'[['\n[[ 7*7 ]]",
    ...Object.fromEntries(fc.sample(text, { seed: 7, numRuns: 40 }).map((value, at) => [`text${at}`, value])),
  };
  const long = `${'h'.repeat(240)}.test`;
  const site = scratch(t, {
    'group/base.yaml': 'classes: [ntp]',
    'group/web-eu.yaml': 'parent: base',
    'group/all.yaml': 'classes: [motd]',
    'host/web1.yaml': renderYaml(
      fromJson({
        groups: ['web-eu', 'all'],
        parameters: { ...parameters, ansible_connection: 'none' },
        meta: { address: '127.0.0.1', tags: { 'a[1:3]': '{{ x }}' } },
      }),
    ),
    ...Object.fromEntries(
      ['db:22', 'unclassified', 'ungrouped', '123', long].map((name) => [`host/${name}.yaml`, 'classes: []']),
    ),
    'host/x[1:3].yaml': 'classes: [',
  });
  const service = await startService(t, ['--dir', site]);
  const env = {
    ...service.env,
    PATH: `${join(work, 'bin')}${delimiter}${process.env.PATH}`,
    LC_ALL: 'C.UTF-8',
    ANSIBLE_HOME: join(work, 'home'),
    ANSIBLE_INVENTORY_UNPARSED_FAILED: 'true',
  };
  const sources = { json: join(ROOT, 'examples/ansible/puppet-enc.sh') };
  for (const format of ['yaml', 'ini']) {
    sources[format] = join(work, `hosts.${format}`);
    writeFileSync(sources[format], (await cli(['inventory', '--format', format], { env })).stdout);
  }
  // Each value is read directly and through hostvars, and one key goes through a fact, which is evaluated again on use.
  const read = (prefix) => `{${Object.keys(parameters).map((name) => `'${name}': ${prefix}${name}`)}}`;
  const content = `{{ [${read('')}, ${read('hostvars.web1.')}, again] | to_json | b64encode }}`;
  const tasks = [
    { set_fact: { again: ['{{ expression }}', '{{ keyed | list | first }}'] } },
    { debug: { msg: `<${content}>` } },
  ];
  writeFiles(work, {
    'play.yaml': JSON.stringify([{ hosts: 'base', connection: 'local', gather_facts: false, tasks }]),
  });

  for (const [format, source] of Object.entries(sources)) {
    await t.test(`ansible-inventory finds every host and group in ${format}`, async (t) => {
      const { stdout, stderr } = await run('ansible-inventory', ['-i', source, '--list'], { env });
      t.notMatch(stderr, /WARNING/);
      const { _meta, ...groups } = JSON.parse(stdout);
      const certnames = Object.values(_meta.hostvars).map(({ puppet_certname }) => puppet_certname);
      t.strictSame(certnames.sort(), ['123', 'db:22', long, 'unclassified', 'ungrouped', 'web1', 'x[1:3]']);
      t.match(groups, {
        base: { children: listOf('web_eu') },
        web_eu: { hosts: listOf('web1') },
        tag_a_1_3_____x___: { hosts: listOf('web1') },
      });
      t.strictSame([groups.ungrouped.hosts.length, groups.unclassified.hosts.length], [5, 1]);
      t.equal(_meta.hostvars.web1.ansible_host, '127.0.0.1');
    });

    await t.test(`a playbook reads every value as it was stored, from ${format}`, async (t) => {
      const { status, stdout } = await run('ansible-playbook', ['-i', source, join(work, 'play.yaml')], { env });
      t.equal(status, 0, status === 0 ? 'it ran' : stdout);
      const seen = JSON.parse(Buffer.from(/"<(.*)>"/.exec(stdout)[1], 'base64').toString());
      t.strictSame(seen, [parameters, parameters, [evaluated, evaluated]]);
      t.notOk(existsSync(join(work, 'evaluated')));
    });
  }

  await t.test("a playbook reads the variables of a state's groups as written, in every format", async (t) => {
    const variables = { port: '80', expression: evaluated, odd: `a = 'b' # "c" ; \\\n[d]` };
    const input = stateOf([
      resource('ansible_host', 'a', { name: 'web1', groups: ['app'] }),
      resource('ansible_group', 'a', { name: 'apps', children: ['app'], variables }),
      resource('ansible_group', 'b', { name: 'all', variables: { site: 'ams', port: '1' } }),
    ]);
    const msg = '<{{ [port, expression, odd, site] | to_json | b64encode }}>';
    const play = [{ hosts: 'apps', connection: 'local', gather_facts: false, tasks: [{ debug: { msg } }] }];
    writeFiles(work, { 'groups.yaml': JSON.stringify(play) });
    for (const format of ['json', 'yaml', 'ini']) {
      const { stdout: text } = await cli(['inventory', '--state', '-', '--format', format], { input });
      const source = join(work, `state.${format === 'json' ? 'sh' : format}`);
      writeFileSync(source, format === 'json' ? `#!/bin/sh\ncat <<'END'\n${text}END\n` : text, {
        mode: format === 'json' ? 0o755 : 0o644,
      });
      const { stdout } = await run('ansible-playbook', ['-i', source, join(work, 'groups.yaml')], { env });
      t.strictSame(JSON.parse(atob(/"<(.*)>"/.exec(stdout)[1])), [...Object.values(variables), 'ams'], format);
    }
    t.notOk(existsSync(join(work, 'evaluated')));
  });

  await t.test('the example playbook runs', async (t) => {
    const { stdout } = await run(
      'ansible-playbook',
      ['-i', sources.json, join(ROOT, 'examples/ansible/show.yaml'), '-l', 'web1'],
      { env },
    );
    t.match(stdout, 'web1 has motd, ntp');
  });
}
