import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { generateState } from '../../../bench/state.js';
import { hashToken } from '../../../src/access/tokens.js';
import { runProgram } from '../../../src/cli/program.js';
import { cli, ROOT } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { aws, stateOf } from '../tfstate/states.js';

const EXAMPLE = [
  'examples/import/terraform.tfstate',
  '--mapping',
  'examples/import/mapping.yaml',
  '--domain',
  'example.com',
];

t.test(
  'through the service, an import plans, applies, repeats and prunes, under its rights and audit log',
  async (t) => {
    const callers = [
      { name: 'admin', token: hashToken('admin-token'), rights: { read: '*', write: '*' } },
      { name: 'shop', token: hashToken('shop-token'), rights: { read: 'shop*', write: 'shop*' } },
    ];
    const directory = scratch(t, { 'access.yaml': JSON.stringify({ version: 1, callers }) });
    const service = await startService(t, ['--dir', directory, '--access-file', join(directory, 'access.yaml')]);
    const elsewhere = scratch(t);
    const as = (caller, args, input) =>
      cli(['import', '--url', service.url, ...args], {
        cwd: ROOT,
        input,
        env: { PUPPET_ENC_TOKEN: `${caller}-token`, PUPPET_ENC_DIR: elsewhere, PUPPET_ENC_APPLY: 'true' },
      });
    const lookUp = (name) =>
      service.request(`/v1/enc/${name}.example.com`, { token: 'admin-token', headers: { accept: 'application/json' } });

    const planned = await as('admin', EXAMPLE);
    t.match(planned, {
      status: 0,
      stdout: /skip +host\/bastion.example.com +aws_instance.bastion: it has no class.*3 to create.*--apply/s,
    });
    t.equal((await lookUp('shop1')).status, 404);

    const limited = await as('shop', [...EXAMPLE, '--apply']);
    t.match(limited, {
      status: 3,
      stdout: /Applied 2 of 3/,
      stderr: /host\/mail.example.com: shop lacks the write right/,
    });
    t.match(await as('admin', [...EXAMPLE, '--apply']), { status: 0, stdout: /1 to create.* 2 unchanged/ });
    t.strictSame((await lookUp('shop1')).json(), {
      classes: { 'profile::base': {}, 'role::web': {} },
      parameters: { zone: 'eu-west-1a', root_disk_gb: 20 },
      environment: 'production',
    });
    t.ok(service.logs().some((line) => line.audit && line.who === 'shop' && line.name === 'shop2.example.com'));

    const state = JSON.parse(readFileSync(join(ROOT, EXAMPLE[0]), 'utf8'));
    state.resources[0].instances.pop();
    const saved = join(directory, 'pruned.backup');
    const pruned = await as(
      'admin',
      ['-', ...EXAMPLE.slice(1), '--prune', '--apply', '--json', '--save', saved],
      JSON.stringify(state),
    );
    t.match(JSON.parse(pruned.stdout), { counts: { delete: 1, unchanged: 2 }, applied: 1, saved });
    t.equal((await lookUp('shop2')).status, 404);
    t.strictSame(readdirSync(elsewhere), [], 'PUPPET_ENC_DIR redirects nothing');
  },
);

t.test("the service's warnings about what it stored are passed on", async (t) => {
  const site = scratch(t, { 'group/a.yaml': 'environment: one', 'group/b.yaml': 'environment: two' });
  const { env } = await startService(t, ['--dir', site], {
    env: { PUPPET_ENC_ADMIN_TOKEN: 'a-token-for-the-import-tests' },
  });
  const input = stateOf([aws('web', { puppet_groups: 'a,b' })]);
  t.match(await cli(['import', '-', '--apply'], { env, input }), {
    status: 0,
    stderr: /warning: host\/web: .*conflict/,
  });
});

t.test('with --dir, a refused machine gives exit 2 and the others are stored', async (t) => {
  const directory = scratch(t, { 'host/a.yaml': 'classes: [mine]\n' });
  const input = stateOf([aws('a'), aws('b'), aws('c\x1b[2J')]);
  const { status, stdout } = await cli(['import', '-', '--dir', directory, '--apply'], { input });
  t.equal(status, 2);
  t.match(stdout, /refuse +host\/a .*--force/);
  t.notOk(stdout.includes('\x1b'));
  t.equal(readFileSync(join(directory, 'host/a.yaml'), 'utf8'), 'classes: [mine]\n');
  t.ok(existsSync(join(directory, 'host/b.yaml')));
});

/** Runs an import of standard input in this process, and gives its status and standard error. */
async function runHere(args, input, isTTY) {
  let stderr = '';
  const write = (text) => (stderr += text);
  const terminal = {
    env: {},
    stdin: [Buffer.from(input)],
    stdout: { on() {}, write: () => true },
    stderr: { isTTY, write },
  };
  return { status: await runProgram(['import', '-', ...args], terminal), stderr };
}

t.test('progress is shown on a terminal, and only there', async (t) => {
  const args = () => ['--dir', scratch(t), '--apply'];
  t.match(await runHere(args(), generateState(20), true), {
    status: 0,
    stderr: /Reading standard input.*Writing: 0 of 20/s,
  });
  t.strictSame(await runHere(args(), generateState(20), false), { status: 0, stderr: '' });
});

t.test('flags that name two targets are refused', async (t) => {
  const dir = ['--dir', scratch(t)];
  for (const more of [['--url', `unix:${dir[1]}/none.sock`], ['--consul'], ['--prefix', 'other/']]) {
    t.equal((await runHere([...dir, ...more], stateOf([aws('a')]))).status, 64);
  }
});
