import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { audited } from '../access/callers.js';
import { listOf } from '../support/patterns.js';
import { cli } from '../support/processes.js';
import { serveSite } from './serve.js';
import { writeContract } from './write-contract.js';

const one = await serveSite(t, { files: { 'host/Upper.test.yaml': 'classes: [old]' } });
const other = await serveSite(t, { args: ['--dir', one.home] });
await writeContract(t, one, other);

t.test('a key with capitals is written where it is', async (t) => {
  t.equal((await one.put('hosts/upper.test', 'classes: [new]')).json().outcome, 'replaced');
  t.strictSame(
    readdirSync(join(one.home, 'host')).filter((file) => /upper/i.test(file)),
    ['Upper.test.yaml'],
  );
  t.match(await audited(one, ({ name }) => name === 'upper.test'), listOf({ what: 'host.put', outcome: 'stored' }));
});

t.test('a host whose groups conflict is stored with a warning', async (t) => {
  for (const name of ['red', 'blue']) await one.put(`groups/${name}`, `environment: ${name}`);
  t.match((await one.put('hosts/torn', 'groups: [red, blue]')).json(), {
    warnings: listOf({ message: /"blue" and "red"/ }),
  });
});

t.test('the commands set, get, list, explain and delete', async (t) => {
  const run = (line, input) => cli(line.split(' '), { env: one.env, input });
  const text = '# kept\nmatch: cli*\nparameters: {mode: 0644, big: 9007199254740993}\n';
  t.match(await run('group set cli - --create', text), {
    status: 0,
    stdout: /cli.yaml created/,
    stderr: /^warning: .*line 3/,
  });
  t.match(await run('group set cli - --create', text), { status: 2, stderr: /already exists/ });
  t.equal((await run('group get cli')).stdout, text);
  await one.put('hosts/cli1', 'classes: [a]');
  t.match((await run('host list --group cli')).stdout, /^NAME .*\ncli1 +- +cli +a +1 warning\n$/);
  t.match(JSON.parse((await run('group list --name cli --json')).stdout), { total: 1, groups: listOf({ members: 1 }) });
  t.match((await run('explain CLI1')).stdout, /parameters.big = 9007199254740993, from group cli line 3/);
  t.match(await run('explain torn'), { status: 2, stdout: /set to "red" in group red/ });
  t.match(await run('explain nobody'), { status: 1, stderr: /not a known node/ });
  const dry = await run('group delete cli --dry-run');
  t.match(dry.stdout, /^cli1\n {2}- parameters.mode: 420\n.*\n\n1 host would change\n.*would be deleted/);
  t.match(await run('group delete cli --if-match wrong'), { status: 2 });
  t.match(await run('group delete cli'), { status: 0, stdout: /deleted/ });
});
