import { linkSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import t from 'tap';
import { parsePuppetConf } from '../../../src/cli/doctor/puppet-conf.js';
import { EXAMPLE_RULES, missingRules } from '../../../src/cli/setup/auth-rules.js';
import { clientDefaults, serviceDefaults } from '../../../src/cli/setup/defaults.js';
import { restoreServerSettings, setServerSettings } from '../../../src/cli/setup/edit-puppet-conf.js';
import { listAt, readHocon, renderHocon, textAt, valueAt } from '../../../src/cli/setup/hocon.js';
import { alone } from '../../../src/cli/setup/lock.js';
import { addBlock, removeBlocks } from '../../../src/cli/setup/marked-block.js';
import { pathsUnder } from '../../../src/cli/setup/paths.js';
import { readVariables, withVariables } from '../../../src/cli/setup/settings-file.js';
import { scratch } from '../../support/scratch.js';
import { authConf, rule } from './scratch-site.js';

const SEEDED = { seed: 16, numRuns: 300 };
const holds = (t, ...args) => t.doesNotThrow(() => fc.assert(fc.property(...args), SEEDED));
const rulesFor = (text) => missingRules(readHocon('auth.conf', text));
const rulesIn = (text) => listAt(readHocon('auth.conf', text).root, 'authorization', 'rules');

t.test('any puppet.conf gets the settings, keeps the others, and gets its own lines back', async (t) => {
  const line = fc.constantFrom(
    ...['[main]', '[master]', '[server]', '  [agent]  ', '', '# autosign = true', '\treports=log', 'autosign = "true"'],
    ...['node_terminus = plain', '  node_terminus=exec', 'external_nodes = /node.rb', 'ssldir = /ssl {owner = puppet}'],
  );
  const ours = { node_terminus: 'exec', external_nodes: '/shim --url unix:/s', autosign: '/shim-autosign' };
  holds(t, fc.array(line), fc.constantFrom('\n', '\r\n'), (lines, ending) => {
    const text = lines.map((one) => one + ending).join('');
    const edited = setServerSettings(text, ours);
    const [before, after] = [text, edited].map((one) => parsePuppetConf('puppet.conf', one));
    const sound = Object.entries({ ...ours, reports: before.get('reports') }).every(
      ([name, value]) => after.get(name) === value,
    );
    return sound && restoreServerSettings(edited, text, '/shim') === text;
  });
});

t.test('of two lines for one setting, the first is changed, since Puppet reads that one', async (t) => {
  const text = '[server]\nautosign = true\n[server]\nautosign = false\n';
  t.equal(setServerSettings(text, { autosign: '/shim-autosign' }), text.replace('true', '/shim-autosign'));
});

t.test('an undo leaves an ENC that the operator has chosen since', async (t) => {
  const theirs = '[server]\nnode_terminus = exec\nexternal_nodes = /node.rb\n';
  t.equal(restoreServerSettings(`${theirs}autosign = /shim-autosign\n`, '', '/shim'), theirs);
});

t.test('HOCON is read in each of its spellings', async (t) => {
  const texts = [
    'a { b: [one, "two"] }',
    '\ufeff// Note\r\na.b = [one\r\n two,] # End',
    '{ "a": { "b": ["one", """two"""] } }',
    'a: { b: [one], c: ${x.y}/z }\na.b += two',
    'a.b: [zero]\ninclude required(file("more.conf"))\n"a".b : [ one , t"w"o ]',
  ];
  for (const text of texts) t.strictSame(valueAt(readHocon('f', text).root, 'a', 'b'), ['one', 'two'], text);
  for (const text of ['a: {', 'a: [1', 'a: "b', 'a', '{ a: 1 } }', 'a: "\\q"', `a: ${'['.repeat(100_000)}`]) {
    t.throws(() => readHocon('f', `# Note\n${text}`), /f line 2: this cannot be read/);
  }
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.string().map((text) => text.trim()),
      fc.array(tie('value')),
      fc.array(fc.tuple(fc.stringMatching(/^\w[\w.:]*$/), tie('value'))).map((pairs) => new Map(pairs)),
    ),
  }));
  holds(
    t,
    value,
    (one) => renderHocon(valueAt(readHocon('f', `a: ${renderHocon(one)}`).root, 'a')) === renderHocon(one),
  );
});

t.test('rules are added once to any form of auth.conf, and come out again', async (t) => {
  const stock = authConf();
  for (const text of [
    stock,
    stock.trimEnd(),
    `${stock}# End`,
    stock.replaceAll('\n', '\r\n'),
    `{ ${stock.trimEnd()} }\n`,
  ]) {
    const added = addBlock('auth.conf', text, rulesFor(text).text);
    t.strictSame([rulesIn(added).length, rulesFor(added).text, removeBlocks(added)], [9, '', text]);
    t.equal(/[^\r]\n/.test(added), !text.includes('\r'));
    t.equal(removeBlocks(added.replace(/# End of.*/, '')), undefined);
  }
  t.equal(rulesFor(stock + readFileSync(EXAMPLE_RULES, 'utf8')).text, '');
});

t.test("the service's rules lock out no client of the site's own", async (t) => {
  const status = '/puppet-ca/v1/certificate_status';
  const added = (...rules) =>
    rulesIn(rulesFor(authConf(...rules)).text).map((one) =>
      [textAt(one, 'name'), renderHocon(listAt(one, 'allow')), textAt(one, 'sort-order')].join(' '),
    );
  const cli = '{ extensions: { pp_cli_auth: "true" } }';
  t.strictSame(
    added(rule('foreman', status, 'allow: [proxy, localhost]', 'type: path, method: get').replace('500', '200')),
    [
      'puppet-enc certificate status (get) ["puppet-enc", "proxy", "localhost"] 199',
      `puppet-enc certificate status (put, delete) ["puppet-enc", ${cli}] 400`,
      'puppet-enc certificate statuses ["puppet-enc", "proxy", "localhost"] 199',
      'puppet-enc certificate request ["puppet-enc"] 400',
      `puppet-enc clean ["puppet-enc", ${cli}] 400`,
      'puppet-enc environment classes ["puppet-enc"] 400',
    ],
  );
  t.match(added(rule('all', '^/puppet/v3/env.*', 'allow: "*"', 'type: regex')).at(-1), '["puppet-enc", "*"]');
  for (const text of [authConf(rule('one', `${status}/web`, 'allow: web')), `${authConf()}include "more.conf"`]) {
    t.not(rulesFor(text).obstacles.length, 0);
  }
});

t.test('any value survives the settings file', async (t) => {
  holds(
    t,
    fc.string({ minLength: 1 }),
    (value) => readVariables(withVariables('B=2', { B: '2', A: value })).A === value,
  );
  t.strictSame(readVariables('# A=1\r\n B = "x \\"y\\"" \r\nC=1\r\nC=\r\n'), { B: 'x "y"' });
});

t.test('the installed settings fill in only what is not given, and no token follows another address', async (t) => {
  const settings =
    'CONSUL_HTTP_ADDR=consul:8500\nCONSUL_HTTP_TOKEN=secret\nPUPPET_ENC_CA_URL=https://ca\nPUPPET_ENC_CA_CERT=/ca\n';
  const paths = pathsUnder(
    scratch(t, { 'etc/puppet-enc/root.token': 'secret', 'etc/puppet-enc/puppet-enc.env': settings }),
  );
  const socket = { PUPPET_ENC_URL: `unix:${paths.socket}` };
  t.strictSame(clientDefaults({}, {}, paths), { ...socket, PUPPET_ENC_TOKEN_FILE: paths.rootToken });
  t.strictSame(clientDefaults({}, { PUPPET_ENC_TOKEN: 'mine' }, paths), { ...socket, PUPPET_ENC_TOKEN: 'mine' });
  t.strictSame(clientDefaults({ url: ['http://other'] }, {}, paths), {});
  t.strictSame(clientDefaults({}, { PUPPET_ENC_URL: 'http://other' }, paths), { PUPPET_ENC_URL: 'http://other' });

  const installed = readVariables(settings);
  t.strictSame(serviceDefaults({ node: ['web1'] }, { CONSUL_HTTP_ADDR: 'consul:8500' }, paths), installed);
  t.strictSame(serviceDefaults({ listen: ['127.0.0.1:1'] }, {}, paths), {});
  t.notOk(serviceDefaults({}, { CONSUL_HTTP_ADDR: 'other:8500' }, paths).CONSUL_HTTP_TOKEN);
  t.match(serviceDefaults({ dir: ['site'] }, {}, paths), {
    CONSUL_HTTP_TOKEN: undefined,
    PUPPET_ENC_CA_URL: 'https://ca',
  });
  t.notOk(serviceDefaults({ caUrl: ['https://other'] }, {}, paths).PUPPET_ENC_CA_CERT);
  for (const defaults of [clientDefaults, serviceDefaults]) t.strictSame(defaults({}, {}, pathsUnder(scratch(t))), {});
});

t.test('one run at a time holds the lock, and one that failed or was killed does not keep it', async (t) => {
  const folder = scratch(t);
  const [lock, abandoned] = [join(folder, 'lock'), join(folder, 'old')];
  const work = async () => 'done';
  const failing = async () => {
    await t.rejects(alone(lock, work), /another .* is running/);
    // The second name outlives the listener, as the socket of a killed run does.
    linkSync(lock, abandoned);
    throw new Error('it failed');
  };
  await t.rejects(alone(lock, failing), /it failed/);
  t.strictSame([await alone(lock, work), await alone(abandoned, work)], ['done', 'done']);
});
