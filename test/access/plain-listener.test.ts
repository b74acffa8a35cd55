import t from 'tap';
import { parseListenAddress } from '../../src/base/listen-address.js';
import { accessPart } from '../../src/server/access-part.js';

t.test('only a plain listener off loopback is warned about', async (t) => {
  const warnings = [];
  const listen = ['127.0.0.1:1', 'unix:/run/enc.sock', '[::1]:2', '0.0.0.0:3'].map(parseListenAddress);
  await accessPart({ warn: (message) => warnings.push(message) }, { adminToken: 'secret', listen });
  t.equal(warnings.length, 1);
  t.match(warnings[0], /0.0.0.0 port 3 is plain HTTP.*set --tls-cert/);
});
