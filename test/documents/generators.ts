import fc from 'fast-check';
import type { Scalar, Value } from '../../src/documents/yaml/value.js';

const words = (text: string) => fc.constantFrom(...text.split(' '));
const madeOf = (characters: string, maxLength: number) =>
  fc.string({ unit: fc.constantFrom(...characters), minLength: 1, maxLength });

/** Unquoted text near the edges of Psych's rules, less what it cannot load or Puppet mangles. */
export const plainScalars = fc
  .oneof(
    words('yes No oN OFF y n ~ null nULL true FALSE tRuE nil yess ~~ = a web1 café a:b a#b http://x/y 10.0.0.1 1.2.3'),
    words(
      '0644 0o17 089 0x1F 0b11 -0 +1 1_000 80,443 1__0 1, 22:22 -1:30 1:2:3 1:30.5 00:50:56:01:02:03 9007199254740993',
    ),
    words('1.0 1.10 1. .5 -.5 . 1e3 1.e+3 1.0e3 1.5E-7 1,000.5 1_.5 0.1_0 1.0e+21 -0.0 .infinity 2024-13-01 :sym'),
    madeOf('0011789_,.:+-', 7),
    madeOf('01xbef_.+-E', 6),
  )
  .filter((text) => !/^(?:-$|---|\.\.\.|,|::|[-+]?\.e|[-+]?0[xb][_,]+$)|:$|e[-+]\d{3}/i.test(text));

const texts = fc.oneof(
  plainScalars,
  madeOf('ab \n\t"\'\\#:-<%{}[],&*!|>é😀\0\x1b\x7f\x85\xa0\u2028\ufeff', 8),
  words('<< 2024-01-15 ::1 .inf __proto__ %{facts.x} ${y}'),
);

/** Any Value with finite numbers. */
export const values: fc.Arbitrary<Value> = fc.letrec<{ value: Value; scalar: Scalar }>((tie) => ({
  scalar: fc.oneof(
    texts,
    fc.string({ unit: 'binary', maxLength: 6 }),
    fc.constantFrom(null, true, false, '', 'k'.repeat(1100)),
    fc.bigInt(),
    fc.double({ noNaN: true, noDefaultInfinity: true }),
  ),
  value: fc.oneof(
    { maxDepth: 4, depthSize: 'medium' },
    tie('scalar'),
    fc.array(tie('value'), { maxLength: 4 }),
    fc.array(fc.tuple(tie('scalar'), tie('value')), { maxLength: 4 }).map((pairs) => new Map(pairs)),
  ),
})).value;

const escaped = (text: string) =>
  JSON.stringify(text).replace(
    /[\x7f-\x9f\u2028\ufeff]/g,
    (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

/** Line breaks with any indentation, which YAML 1.2 forbids inside quotes and brackets and Psych allows. */
const gaps = fc.constantFrom(' ', ' ', ' ', '\n', '\n ', '\n\n      ');

const inlineScalars = fc.oneof(
  { weight: 3, arbitrary: plainScalars.filter((text) => !/^:|,/.test(text)) },
  texts.map(escaped),
  plainScalars.map((text) => `'${text}'`),
  fc.tuple(words('!!str ! !!int !other'), plainScalars).map(([tag, text]) => `${tag} "${text}"`),
  fc.tuple(words('" \''), words('a\\ b'), gaps).map(([quote, head, gap]) => `${quote}${head}${gap}c${quote}`),
  fc.constantFrom(
    "'it''s'",
    '"\\/\\e\\_\\N\\x41\\U0001F600"',
    '!!binary Y2Fmw6k=',
    '!!float 1',
    '*list',
    '*one',
    '*two',
  ),
);

const keys = fc.oneof(words('a b c mode on 1 1.5 ~ "1" "on" __proto__'), plainScalars.map(escaped));
const merges = fc.constantFrom('*one', '*two', '[*one, *two]', '[*two, {c: 9}]', '{a: 0}', '*list', '5');

const flowNodes: fc.Arbitrary<string> = fc.letrec<{ node: string }>((tie) => {
  const pair = fc.oneof(
    { weight: 4, arbitrary: fc.tuple(keys, tie('node')).map(([key, node]) => `${key}: ${node}`) },
    merges.map((source) => `<<: ${source}`),
  );
  const within = (open: string, close: string, item: fc.Arbitrary<string>) =>
    fc
      .tuple(fc.array(item, { maxLength: 3 }), gaps)
      .map(([items, gap]) => open + gap + items.join(`,${gap}`) + gap + close);
  return { node: fc.oneof({ maxDepth: 2 }, inlineScalars, within('[', ']', tie('node')), within('{', '}', pair)) };
}).node;

/** Writes what follows a colon or a dash, given the indentation of any lines of its own. */
type Block = (indent: string) => string;

const lines =
  (entries: [string, Block][]): Block =>
  (indent) =>
    entries.map(([lead, block]) => `\n${indent}${lead}${block(`${indent}  `)}`).join('');

const blockScalars = fc
  .tuple(
    words('| > |- >- |+ >+ |2'),
    fc.array(fc.constantFrom('a', '', ' b', '# c', '"d', '[e: ', '0644'), { maxLength: 4 }),
  )
  .map(
    ([header, rest]): Block =>
      (indent) =>
        ` ${header}${['x', ...rest].map((line) => `\n${indent}${line}`).join('')}`,
  );

const after = (nodes: fc.Arbitrary<string>) =>
  nodes.map(
    (node): Block =>
      () =>
        ` ${node}`,
  );

const blocks: fc.Arbitrary<Block> = fc.letrec<{ block: Block }>((tie) => {
  const pair = fc.oneof(
    {
      weight: 4,
      arbitrary: fc.tuple(
        keys.map((key) => `${key}:`),
        tie('block'),
      ),
    },
    fc.tuple(words('<<: "<<":'), after(merges)),
  );
  return {
    block: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(after(plainScalars), after(flowNodes), after(flowNodes.map((node) => `${node} # "[`)), blockScalars),
      fc.array(fc.tuple(fc.constant('-'), tie('block')), { maxLength: 3 }).map(lines),
      fc.array(pair, { maxLength: 4 }).map(lines),
    ),
  };
}).block;

const named = (names: fc.Arbitrary<string>, block: fc.Arbitrary<Block>, minLength = 0) =>
  fc
    .uniqueArray(
      fc.tuple(
        names.map((name) => `${name}:`),
        block,
      ),
      { minLength, maxLength: 4, selector: ([name]) => name },
    )
    .map(lines);

const classNames = words('base ntp Role::Web php::globals apache2');
const variables = words('a b servers mode "on" v_1');
const classes = fc.oneof(
  after(fc.array(classNames).map((names) => `[${names.join(', ')}]`)),
  named(classNames, fc.oneof(named(variables, blocks), after(words('{} *one ~ ""')))),
);

/** Host documents that Puppet reads correctly, in many styles, with anchors, merges and nesting. */
export const hostDocuments: fc.Arbitrary<string> = fc
  .record({
    start: fc.constantFrom('', '---\n', '# made by Terraform\n', '%YAML 1.1\n---\n'),
    classes,
    parameters: named(variables, blocks, 1),
    environment: fc.constantFrom('', 'environment: production\n', 'environment: "2024"\n'),
    end: fc.constantFrom('', '\n', '\n...\n'),
    newline: fc.constantFrom('\n', '\n', '\r\n'),
  })
  .map(({ start, classes, parameters, environment, end, newline }) =>
    (
      `${start}meta: {x: &one {a: 1, b: 2}, y: &two {b: 3, mode: "0644"}, z: &list [1, {a: 2}]}\n` +
      `classes:${classes('  ')}\n${environment}parameters:${parameters('  ')}${end}`
    ).replaceAll('\n', newline),
  );
