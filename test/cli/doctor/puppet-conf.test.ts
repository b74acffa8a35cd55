import { join } from 'node:path';
import fc from 'fast-check';
import t from 'tap';
import { findPuppetConf, PUPPET_CONF_PATHS, parsePuppetConf } from '../../../src/cli/doctor/puppet-conf.js';
import { scratch, writeFiles } from '../../support/scratch.js';

const parse = (text) => parsePuppetConf('/etc/puppet/puppet.conf', text);

t.test("Puppet's own path is preferred, and Debian's is found", async (t) => {
  const root = scratch(t);
  const find = () => findPuppetConf(PUPPET_CONF_PATHS.map((path) => join(root, path)))?.get('from');
  t.equal(find(), undefined);
  writeFiles(root, { 'etc/puppet/puppet.conf': Buffer.from('\ufeff[server]\r\nfrom = debian\r\n', 'utf16le') });
  t.equal(find(), 'debian');
  writeFiles(root, { 'etc/puppetlabs/puppet/puppet.conf': 'from = puppet' });
  t.equal(find(), 'puppet');
});

t.test('[server] beats [master], which beats [main], and [agent] does not count', async (t) => {
  const conf = parse('a=0\nb=0\nc=0\n[server]\n a = 2\n[master]\na=1\nb=1\n[agent]\nc=3\nd=3\n# e=4');
  t.strictSame(
    [...'abcde'].map((name) => conf.get(name)),
    ['2', '1', '0', undefined, undefined],
  );
  t.equal(conf.sectionOf('d'), 'agent');
});

t.test('the first line for a name counts, also in a section that is opened twice', async (t) => {
  const conf = parse('[server]\na = 1\na = 2\nb = 1\n[agent]\n[server]\nb = 2\nc = 2');
  t.strictSame([conf.get('a'), conf.get('b'), conf.get('c')], ['1', '1', '2']);
});

t.test('quotes, file metadata and $settings are resolved', async (t) => {
  const conf = parse('bin = "$confdir/bin"\nautosign = $bin/sign {mode = 755}\nloop = $loop$loop\nother = $vardir/x');
  t.strictSame([conf.get('autosign'), conf.get('other')], ['/etc/puppet/bin/sign', '$vardir/x']);
  t.match(conf.get('loop'), /^\$loop/);
});

t.test('any text gives settings, or the line that Puppet could not read', async (t) => {
  t.throws(() => parse('[server]\nnode_terminus exec'), { message: /line 2: Puppet cannot read/ });
  const pieces = fc.constantFrom('[server]', '[', 'a', '=', '$a', '{', '}', '"', ' ', '#', '\n', '\r\n');
  const property = fc.property(fc.array(pieces), (parts) => {
    try {
      return !parse(parts.join('')).get('a')?.includes('\n');
    } catch (error) {
      return error.kind === 'usage' && / line \d+: /.test(error.message);
    }
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 8, numRuns: 500 }));
});
