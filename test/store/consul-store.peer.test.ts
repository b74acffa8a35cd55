import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import t from 'tap';
import { consulConnection } from '../../src/store/consul/connection.js';
import { ConsulStore } from '../../src/store/consul/consul-store.js';
import { scan } from '../../src/store/scan.js';
import { startConsul } from '../support/consul.js';
import { answerWith, cutMidReply, startFaultProxy } from '../support/fault-proxy.js';
import { needs } from '../support/peers.js';
import { mustRun } from '../support/processes.js';
import { freePort, scratch } from '../support/scratch.js';
import { storeContract } from './contract.js';

function open(t, env, prefix = 'puppet-enc/', datacenter = undefined) {
  const store = new ConsulStore(consulConnection(env), prefix, datacenter);
  t.teardown(() => store.close());
  return store;
}

async function scannedNames(store) {
  const names = [];
  for await (const entries of scan(store, 'host')) names.push(...entries.map((entry) => entry.name));
  return names;
}

t.test('against Consul with ACLs', async (t) => {
  if (!needs(t, 'consul')) return;
  const consul = await startConsul(t, { acl: true });
  await consul.put('host/web1', 'classes: [base]');

  await t.test('the Consul store keeps the contract', (t) => storeContract(t, () => open(t, consul.env, 'contract/')));

  await t.test('a large folder with odd keys is scanned whole, without folder markers or a neighbour', async (t) => {
    const odd = ['.a', '.b', 'h', 'a b', 'a/b', 'é😀', '😁', 'q?x#%', 'x"big/host/y'];
    const names = [...odd, ...Array.from({ length: 4500 }, (_, n) => `h${n}.a-rather-long-domain.example.com`)];
    await consul.putMany([...names, '', 'folder/'].map((name) => [`big/host/${name}`, name]));
    await consul.put('big/host-old/x', 'x');
    t.same((await scannedNames(open(t, consul.env, 'puppet-enc/big/'))).sort(), names.sort());
  });

  await t.test('a denial names the policy to add, and never looks like an empty fleet', async (t) => {
    const { env } = await consul.grant('key_prefix "elsewhere/" { policy = "read" }');
    const store = open(t, env);
    await t.rejects(store.get('host', 'web1'), { fault: 'denied', message: /key_prefix "puppet-enc\/".*"read"/ });
    await t.rejects(store.put('host', 'a', Buffer.from('x')), { fault: 'denied', message: /"write"/ });
    await t.rejects(scannedNames(store), { fault: 'denied' });
  });

  await t.test('a token file beats the variable, and is read again after a denial', async (t) => {
    const file = join(scratch(t, { token: 'expired\n' }), 'token');
    const store = open(t, { ...consul.env, CONSUL_HTTP_TOKEN_FILE: file });
    writeFileSync(file, `\ufeff${consul.env.CONSUL_HTTP_TOKEN}\r\n`);
    await t.rejects(store.get('host', 'web1'), { fault: 'denied' });
    t.match(await store.get('host', 'web1'), { name: 'web1' });
  });

  await t.test('the datacenter is passed on', async (t) => {
    t.match(await open(t, consul.env, 'puppet-enc/', 'dc1').get('host', 'web1'), { name: 'web1' });
    await t.rejects(open(t, consul.env, 'puppet-enc/', 'dc9').get('host', 'web1'), /No path to datacenter/);
  });

  await t.test('no bad reply passes for an absent key, and no error holds the token', async (t) => {
    const token = consul.env.CONSUL_HTTP_TOKEN;
    const proxy = await startFaultProxy(t, consul.url);
    const store = open(t, { ...consul.env, CONSUL_HTTP_ADDR: proxy.url });
    const faults = [
      [answerWith(200, '<html>Sign in</html>', { 'content-type': 'text/html' }), 'failing'],
      [answerWith(200, '[]', { 'x-consul-index': '5' }), 'failing'],
      [answerWith(200, `[{"Key": ${token}`, { 'x-consul-index': '5' }), 'failing'],
      [answerWith(404, 'no such route'), 'failing'],
      [answerWith(502, `bad gateway for ${token}`), 'failing'],
      [answerWith(429, 'slow down'), 'rate-limited'],
      [cutMidReply, 'unreachable'],
    ];
    for (const [fault, expected] of faults) {
      proxy.fault = fault;
      const error = await store.get('host', 'web1').catch((thrown) => thrown);
      t.equal(error.fault, expected);
      t.notMatch(inspect(error, { depth: 10 }), token);
    }
  });
});

t.test('Consul is reached over mTLS, and only with a verified certificate', async (t) => {
  if (!needs(t, 'consul', 'openssl')) return;
  const cwd = scratch(t);
  const newCertificate = (name, ...more) =>
    mustRun(
      'openssl',
      [
        'req',
        '-x509',
        '-newkey',
        'rsa:2048',
        '-nodes',
        '-subj',
        `/CN=${name}`,
        '-keyout',
        `${name}.key`,
        '-out',
        `${name}.pem`,
        ...more,
      ],
      { cwd },
    );
  await newCertificate('ca');
  await newCertificate('peer', '-CA', 'ca.pem', '-CAkey', 'ca.key', '-addext', 'subjectAltName=DNS:server.dc1.consul');
  const [ca_file, cert_file, key_file] = ['ca.pem', 'peer.pem', 'peer.key'].map((file) => join(cwd, file));
  const ports = { https: await freePort() };
  const consul = await startConsul(t, { config: { ports, ca_file, cert_file, key_file, verify_incoming_https: true } });
  await consul.put('host/web1', 'classes: [base]');
  const env = {
    CONSUL_HTTP_ADDR: `127.0.0.1:${ports.https}`,
    CONSUL_HTTP_SSL: 'true',
    CONSUL_CACERT: ca_file,
    CONSUL_CLIENT_CERT: cert_file,
    CONSUL_CLIENT_KEY: key_file,
    CONSUL_TLS_SERVER_NAME: 'server.dc1.consul',
  };
  t.match(await open(t, env).get('host', 'web1'), { name: 'web1' });
  const lacks = [
    { CONSUL_CACERT: '' },
    { CONSUL_TLS_SERVER_NAME: '' },
    { CONSUL_CLIENT_CERT: '', CONSUL_CLIENT_KEY: '' },
  ];
  for (const lack of lacks) await t.rejects(open(t, { ...env, ...lack }).get('host', 'web1'), { fault: 'unreachable' });
});
