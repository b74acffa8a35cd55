import fc from 'fast-check';
import t from 'tap';
import { readYaml } from '../../../src/documents/yaml/read.js';
import { renderYaml } from '../../../src/documents/yaml/render.js';
import { needs } from '../../support/peers.js';
import { plainScalars, values } from '../generators.js';
import { readWithRuby, spell } from '../ruby.js';

/** Each of these Psych reads, and js-yaml by itself refuses or reads differently. */
const DIALECT = [
  'a: [\n  1,\n]\nb: {\nc: 2\n}\n',
  'a:\n  - b: [x\ny,\n\t2]\n',
  'a: "x\ny"\nb: \'x\n\ny\'\n',
  'a: |\n  "[\nb: it\n  "goes [on\nc: [\n]\n',
  'a: "x"#c\nb: [1]#c\nc: |#c\n  x\n',
  'a:\t[1,\t2]\nb: \t{c: d}\n',
  'a: &x k\n*x: 1\n',
  'a: [-, b, -]\n',
  'a:\n|\n  x\n',
  'a: |\n  x',
  'a: >+\n  x\n\n ',
  'a: "x\\\n\n  y"\n',
  'a: "x\x85y"\x85b: "x \u2028 y"\nc: |\n  x\u2029  y\n',
  'a: 1\n---\n[',
  'a: [! "1", !!int "1", !other "yes", !!str 1, !!float 1e3, !!null "", !ruby/symbol b, !binary aGk=]',
  '%TAG !y! tag:yaml.org,2002:\n---\na: [!y!str 1, !<tag:yaml.org,2002:str> 2]',
  'a: !!omap [b: 1, c: 2]\nd: !ruby/object:Hash {e: 1}',
  'a: 1\n"<<": [{a: 2, b: 2}, {b: 3, c: 3}]\n!!str <<: {d: 4}\n',
  'a: &x [&x 1]\nb: *x\n',
  'a: !ruby/hash-with-ivars\n  elements: {b: 1}\n  ivars: {}\nc: !ruby/string {str: "1"}\n',
  'a: :b\nc: :"d e"\n:f: 0:0._1\n',
];

function differences(documents) {
  return readWithRuby(documents)
    .map(({ value, error }, index) => {
      const ours = readYaml(Buffer.from(documents[index]));
      return { document: documents[index], ruby: error ?? spell(value), ours: spell(ours.errors ?? ours.document) };
    })
    .filter(({ ruby, ours }) => ruby !== ours);
}

t.test('plain scalars mean what Psych makes of them', async (t) => {
  if (!needs(t, 'ruby')) return;
  const scalars = new Set(fc.sample(plainScalars, { seed: 3, numRuns: 20_000 }));
  t.strictSame(differences([...scalars].map((text) => `v: ${text}\n`)), []);
});

t.test('where Psych departs from YAML 1.2, Psych is followed', async (t) => {
  if (needs(t, 'ruby')) t.strictSame(differences(DIALECT), []);
});

t.test('a tag and an anchor, in either order, belong to the node that Psych gives them to', async (t) => {
  if (!needs(t, 'ruby')) return;
  const properties = ['!!str', '&a', '!!str &a', '&a !!str', '! &a', '&a\t!<tag:yaml.org,2002:str> '];
  const frames = [
    'E\nz: 2',
    '---\nE',
    'p:\n  E',
    'p:\n  E\n  z: 2',
    'p: !!map &m\n  E\n  z: 2\nq: *m',
    'p:\n  &m !!map\n  E\nq: *m',
    'p:\n- E\n  z: 2',
    'p:\n  -\n    E\n    z: 2',
    'p:\n  y: 1\n  E',
    'p: {\n  E\n}',
    'p: &m\nE',
  ];
  const entries = properties.flatMap((written) => ['"k"', 'k', '1'].map((key) => `${written} ${key}: &b !!str 1`));
  const documents = frames.flatMap((frame) =>
    entries.map((entry) => `${frame.replace('E', entry)}\nr: ${entry.includes('&a') ? '*a' : '*b'}\n`),
  );
  t.strictSame(differences([...documents, 'a: |\n  !!str &a k: v\nb: "x\n  &a !!str y"\n']), []);
});

for (const engine of ['ruby', 'jruby'] as const) {
  t.test(`${engine} reads any rendered value as it was`, { timeout: 120_000 }, async (t) => {
    if (!needs(t, engine)) return;
    const samples = [...fc.sample(values, { seed: 4, numRuns: 1000 }), ['😀'.repeat(2000), `a${'😀'.repeat(2000)}`]];
    const readings = readWithRuby(samples.map(renderYaml), engine);
    t.strictSame(
      readings.map(({ value, error }) => error ?? spell(value)),
      samples.map(spell),
    );
  });
}
