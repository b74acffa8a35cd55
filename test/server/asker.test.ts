import t from 'tap';
import { machineName } from '../../src/base/machine-name.js';
import { whyFactsAreForeign } from '../../src/server/http/asker.js';

const facts = { whyNotCurrent: (_certname, asker) => asker };
const askerOf = (remoteAddress, localAddress, headers = {}) =>
  whyFactsAreForeign(facts, { headers, socket: { remoteAddress, localAddress } }, 'web1')?.split(' ').at(-1);

t.test('a puppetserver is local only if both its connection and its machine name say so', async (t) => {
  const own = { 'x-enc-server': machineName() };
  t.equal(askerOf(undefined, undefined, own), 'local', 'a Unix socket');
  t.equal(askerOf('::ffff:127.0.0.2', '::ffff:127.0.0.1'), 'local');
  t.equal(askerOf('192.0.2.1', '192.0.2.1', own), 'local', "the machine's own address");
  t.equal(askerOf('192.0.2.2', '192.0.2.1'), 'remote', 'an older shim or a script');
  t.equal(askerOf('192.0.2.2', '192.0.2.1', own), 'remote', 'another machine of the same name');
  t.equal(askerOf('127.0.0.1', '127.0.0.1', { 'x-enc-server': 'other.invalid' }), 'remote', 'a tunnel');
  t.equal(askerOf('127.0.0.1', '127.0.0.1', { forwarded: 'for=192.0.2.2' }), 'remote', 'a proxy');
  t.equal(askerOf('192.0.2.2', '192.0.2.1', { accept: 'application/json' }), undefined, 'a program');
});
