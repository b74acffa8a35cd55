import { join } from 'node:path';
import { Readable, Writable } from 'node:stream';
import t from 'tap';
import { runProgram } from '../../../src/cli/program.js';
import { listOf } from '../../support/patterns.js';
import { ROOT } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';

async function validate(args, input = '') {
  const written = { stdout: '', stderr: '' };
  const stream = (name) =>
    new Writable({
      write(text, _encoding, done) {
        written[name] += text;
        done();
      },
    });
  const terminal = {
    env: {},
    stdin: Readable.from([Buffer.from(input)]),
    stdout: stream('stdout'),
    stderr: stream('stderr'),
  };
  return { status: await runProgram(['validate', ...args], terminal), ...written };
}

t.test('the example site is valid, strictly', async (t) => {
  t.match(await validate([join(ROOT, 'examples/site'), '--strict']), {
    status: 0,
    stdout: /^3 hosts and 4 groups checked/,
  });
});

t.test('an error exits 2, and a warning does only under --strict', async (t) => {
  t.match(await validate(['-'], '\nclases: []'), { status: 2, stdout: /^error: standard input line 2: .*"classes"/ });
  t.match(await validate(['-'], 'parameters: {mode: 0644}'), { status: 0, stdout: /^warning: / });
  const { status, stdout } = await validate(['-', '--strict', '--json'], 'parameters: {mode: 0644}');
  t.match(
    [status, JSON.parse(stdout)],
    [2, { valid: false, hosts: 1, warnings: listOf({ line: 1, path: 'parameters.mode' }) }],
  );
});

t.test('a tree is checked as the store would serve it', async (t) => {
  const tree = scratch(t, {
    'group/a.yaml': 'parent: b',
    'group/b.yaml': 'parent: a',
    'group/red.yaml': 'match: torn*\nenvironment: red',
    'group/blue.yaml': 'environment: blue',
    'groups/forgotten.yaml': 'classes: []',
    'host/torn1.yaml': 'groups: [blue]',
    'host/looped.yaml': 'groups: [a]',
    'host/lost.yaml': 'groups: [bleu]',
    'host/Upper.yaml': 'classes: []',
    'host/TWIN.yaml': 'classes: []',
    'host/twin.yaml': 'classes: []',
    'host/twin.yml': 'classes: []',
    'host/two words.yaml': 'classes: []',
    'host/web1.json': '{}',
    'host/.swap': '',
  });
  const { status, stdout } = await validate([tree]);
  t.equal(status, 2);
  const lines = stdout.replaceAll(`${tree}/`, '').trimEnd().split('\n');
  t.match(
    lines,
    listOf(
      /^error: groups\/forgotten.yaml: .*rename it to group\/forgotten.yaml/,
      /^error: group\/b.yaml line 1: parent: .*cycle/,
      /^error: group\/a.yaml line 1: parent: .*cycle/,
      /^error: host\/lost.yaml line 1: groups: .*write "blue"/,
      /^error: host\/torn1.yaml: environment: the groups "blue" and "red" conflict/,
      /^error: host\/TWIN.yaml: .*letter case/,
      /^error: host\/two words.yaml: .*not a certname/,
      /^warning: groups: .*name it "group"/,
      /^warning: host\/twin.yml: twin.yaml has the same name/,
      /^warning: host\/web1.json: the store ignores this/,
      /^warning: host\/Upper.yaml: .*capitals/,
      '7 hosts and 4 groups checked: 7 errors, 4 warnings',
    ),
  );
});

t.test('a conflict that facts could settle is only a warning', async (t) => {
  const tree = scratch(t, {
    'group/a.yaml': 'environment: a',
    'group/b.yaml': 'environment: b',
    'group/c.yaml': 'match: ["=", [fact, os], x]\npriority: 1\nenvironment: c',
    'host/h.yaml': 'groups: [a, b]',
  });
  t.match(await validate([tree]), { status: 0, stdout: /^warning: .*conflict.*\nnote: rules on facts/ });
});

t.test('a file in a tree is checked against the groups beside it, and a loose one says that it was not', async (t) => {
  const tree = scratch(t, {
    'group/base.yaml': 'classes: [not a class]',
    'group/web.yaml': 'parent: gone',
    'host/a.yaml': 'groups: [base]',
    'host/b.yaml': 'classes: []',
  });
  const check = (...files) => validate(files.map((file) => join(tree, file)));
  t.match(await check('host/b.yaml'), { status: 0 });
  t.match(await check('host/a.yaml'), { status: 2, stdout: /base.yaml line 1/ });
  t.match(await check('group/web.yaml', 'host/b.yaml'), {
    status: 2,
    stdout: /"gone".*\n1 host and 1 group checked: 1 error/,
  });
  t.match(await validate(['-'], 'groups: [gone]'), { status: 0, stdout: /^note: groups .* were not looked for/ });
  t.match(await validate(['-', '--dir', tree], 'groups: [gone]'), { status: 2 });
  t.match(await validate(['-', '--group'], 'parent: base\nmatch: [and]'), { status: 2, stdout: /no conditions/ });
  t.match(await validate(['-', '--group', '--name', 'gone', '--dir', tree], 'parent: web'), {
    status: 2,
    stdout: /cycle/,
  });
});

t.test('a folder of documents is checked to any depth, past a file that is too large', async (t) => {
  const folder = scratch(t, {
    'A huge one.yaml': '#'.repeat(600_000),
    'eu/web 1.YML': Buffer.from('\ufeffclasses: [a]\r\n', 'utf16le'),
    'db.json': '{"classes": 5}',
    'README.md': '',
  });
  const { status, stdout } = await validate([folder]);
  t.equal(status, 2);
  t.match(
    stdout,
    /over the limit.*\nerror: .*db.json.*\nnote: 1 file .* skipped.*\n2 hosts and 0 groups checked: 2 errors/,
  );
});

t.test('finding nothing to check is not a success', async (t) => {
  for (const files of [{}, { 'host/web1.txt': '' }]) {
    t.match(await validate([scratch(t, files)]), { status: 1, stderr: /no document to check/ });
  }
  t.match(await validate([]), { status: 64 });
  t.match(await validate([join(scratch(t), 'absent.yaml')]), { status: 64, stderr: /ENOENT/ });
});
