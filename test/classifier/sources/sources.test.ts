import { mkdirSync, rmSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { Failure } from '../../../src/base/failure.js';
import { MAX_FACTS_BYTES } from '../../../src/classifier/sources/fact-file.js';
import { Facts } from '../../../src/classifier/sources/facts.js';
import { LastSent } from '../../../src/classifier/sources/last-sent.js';
import { Sources } from '../../../src/classifier/sources/sources.js';
import { Trusted } from '../../../src/classifier/sources/trusted.js';
import { NOT_YET } from '../../../src/documents/groups/rule.js';
import { setOf } from '../../documents/groups/site.js';
import { scratch, writeFiles } from '../../support/scratch.js';
import { until } from '../../support/wait.js';

const file = (values) => JSON.stringify({ name: 'web1', values });

t.test('facts are read in any common encoding, and a missing file is a new node', async (t) => {
  const text = file({ site: 'Zürich' });
  const facts = new Facts(
    scratch(t, { 'a.json': text, 'b.json': Buffer.from(`\ufeff${text}`, 'utf16le'), 'c.txt': '' }),
  );
  t.strictSame([facts.read('a').data, facts.read('b').data], [{ site: 'Zürich' }, { site: 'Zürich' }]);
  t.equal(facts.read('new'), NOT_YET);
  t.strictSame(await facts.names(), ['a', 'b']);
});

t.test('the longest certname, which can have no file, is a new node', async (t) => {
  t.equal(new Facts(scratch(t)).read('a'.repeat(255)), NOT_YET);
});

t.test('a file that is cut, empty, foreign or huge is a failure, and never quoted', async (t) => {
  const files = {
    'cut.json': file({ a: 'secret' }).slice(0, -3),
    'empty.json': '',
    'other.json': '[1]',
    'huge.json': '',
  };
  const directory = scratch(t, files);
  truncateSync(join(directory, 'huge.json'), MAX_FACTS_BYTES + 1);
  mkdirSync(join(directory, 'folder.json'));
  for (const name of ['cut', 'empty', 'other', 'huge', 'folder']) {
    const { failure } = new Facts(directory).read(name);
    t.match(failure, `${name}.json`);
    t.notMatch(failure, 'secret');
  }
});

t.test('a directory that is missing, or is a file, is a failure', async (t) => {
  const home = scratch(t, { 'facts/other.json': file({}), file: '' });
  const facts = new Facts(join(home, 'facts'));
  const { version } = facts.read('new');
  rmSync(join(home, 'facts'), { recursive: true });
  t.not(facts.versionOf('new'), version);
  t.match(facts.read('new').failure, /ENOENT.*--facts-dir/);
  t.match(new Facts(join(home, 'file')).read('new').failure, /ENOTDIR/);
  t.match(new Facts(undefined).read('new').failure, /set --facts-dir/);
});

t.test('a version holds while the file rests, and not across a rewrite of the same size', async (t) => {
  const directory = scratch(t);
  const facts = new Facts(directory);
  for (let round = 0; round < 10; round++) {
    writeFiles(directory, { 'a.json': file({ n: 1 }) });
    const { version } = facts.read('a');
    writeFiles(directory, { 'a.json': file({ n: 2 }) });
    t.not(facts.versionOf('a'), version);
  }
  t.ok(await until('the version settles', () => facts.read('a').version === facts.versionOf('a')));
});

t.test('a walk asks the CA once for each node, and gives up on one that is down', async (t) => {
  const set = setOf({ web: { match: ['=', ['trusted', 'extensions', 'pp_role'], 'web'] } });
  const names = Array.from({ length: 50 }, (_, at) => `n${at}`);
  const ca = {
    asked: 0,
    down: true,
    async certificate() {
      ca.asked++;
      if (ca.down) throw new Failure('upstream', 'the CA is down');
      return { extensions: new Map([['pp_role', 'web']]) };
    },
  };
  const sources = new Sources(new Facts(undefined), new Trusted(ca), new LastSent(() => set));
  const walk = async () => {
    const selections = [];
    ca.asked = 0;
    await sources.walk(names, (name, recall) => {
      const selection = sources.selectNow(set, { name }, [], recall);
      return selection && selections.push(selection);
    });
    const count = (key) => selections.filter((selection) => selection[key].length > 0).length;
    return { members: count('groups'), undecided: count('undecided'), asked: ca.asked };
  };
  t.match(await walk(), { members: 0, undecided: 50 });
  t.ok(ca.asked < 10);
  ca.down = false;
  t.strictSame(await walk(), { members: 50, undecided: 0, asked: 50 });
  t.strictSame(await walk(), { members: 50, undecided: 0, asked: 0 });
});
