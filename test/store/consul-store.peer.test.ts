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

  await t.test('every kind of request carries the namespace, the partition and a lone user name', async (t) => {
    const proxy = await startFaultProxy(t, consul.url);
    const sent = [];
    // This Consul has no namespaces, so the proxy takes them off again.
    proxy.fault = (request, _response, forward) => {
      const url = new URL(request.url, proxy.url);
      sent.push([url.searchParams.get('ns'), url.searchParams.get('partition'), request.headers.authorization].join());
      for (const name of ['ns', 'partition']) url.searchParams.delete(name);
      request.url = url.pathname + url.search;
      forward();
    };
    const variables = { CONSUL_NAMESPACE: 'a&b', CONSUL_PARTITION: 'eu', CONSUL_HTTP_AUTH: 'enc' };
    const store = open(t, { ...consul.env, ...variables, CONSUL_HTTP_ADDR: proxy.url });
    await store.put('host', 'scoped', Buffer.from('x'));
    await Promise.all([store.names('host'), store.readAll('host'), store.get('host', 'scoped')]);
    await store.waitForChange('host', await store.waitForChange('host', undefined, 0), 1);
    await store.delete('host', 'scoped');
    t.ok(sent.length >= 8);
    t.strictSame([...new Set(sent)], [`a&b,eu,Basic ${btoa('enc:')}`]);
  });

  await t.test('each operation of a transaction names the namespace and the partition itself', async (t) => {
    const proxy = await startFaultProxy(t, consul.url);
    const sent = [];
    proxy.fault = async (request, response) => {
      sent.push(...JSON.parse(Buffer.concat(await request.toArray())).map(({ KV }) => KV));
      answerWith(500, 'no namespaces')(request, response);
    };
    const store = open(t, { CONSUL_NAMESPACE: 'ops', CONSUL_PARTITION: 'eu', CONSUL_HTTP_ADDR: proxy.url });
    await t.rejects(store.spellings('host', 'a'));
    await t.rejects(store.transact([{ folder: 'host', name: 'a', bytes: Buffer.from('x'), expected: null }]));
    t.strictSame(
      sent.map(({ Verb, Namespace, Partition }) => [Verb, Namespace, Partition]),
      ['get-tree', 'cas'].map((verb) => [verb, 'ops', 'eu']),
    );
  });

  await t.test('hosts that are read together share requests, and each gets what it would alone', async (t) => {
    const names = Array.from({ length: 100 }, (_, n) => `h${n}`);
    await consul.putMany([...names, 'secret'].map((name) => [`many/host/${name}`, name === 'h9' ? '' : name]));
    const rules = 'key_prefix "" { policy = "read" } key "puppet-enc/many/host/secret" { policy = "deny" }';
    const proxy = await startFaultProxy(t, consul.url);
    const store = open(t, { ...(await consul.grant(rules)).env, CONSUL_HTTP_ADDR: proxy.url }, 'puppet-enc/many/');
    const readAll = (asked, read) => Promise.all(asked.map((name) => read(name).catch(({ fault }) => fault)));
    const together = (name) => store.getKnownHost(name);
    await readAll(names, together);
    t.strictSame(
      proxy.seen
        .filter((line) => line.includes('consistent'))
        .map((line) => line.split(' ')[0])
        .sort(),
      ['GET', 'GET', 'PUT', 'PUT'],
    );
    for (const odd of [['h0'], ['absent'], ['secret'], ['absent', 'secret']]) {
      const asked = [...names.slice(0, 12), ...odd];
      t.strictSame(await readAll(asked, together), await readAll(asked, (name) => store.get('host', name)));
    }
    t.strictSame(await readAll(['h1', 'h2', 'h3', 'secret'], together).then((read) => read[3]), 'denied');
  });

  await t.test('groups are not read in part when Consul says that it hid some', async (t) => {
    const proxy = await startFaultProxy(t, consul.url);
    proxy.fault = (_request, _response, forward) =>
      forward((reply, response) => {
        const headers = { ...reply.headers, 'x-consul-results-filtered-by-acls': 'true' };
        reply.pipe(response.writeHead(reply.statusCode, headers));
      });
    const store = open(t, { ...consul.env, CONSUL_HTTP_ADDR: proxy.url });
    await t.rejects(store.readAll('group'), { fault: 'denied', message: /hides some keys under puppet-enc\/group\// });
  });

  await t.test('spellings are found among many keys with capitals, and for the longest name', async (t) => {
    const long = 'a'.repeat(255);
    const names = [...Array.from({ length: 200 }, (_, n) => `WEB${n}`), 'Web7', `${long.slice(1)}A`];
    await consul.putMany(names.map((name) => [`capitals/host/${name}`, 'x']));
    const store = open(t, consul.env, 'puppet-enc/capitals/');
    for (let round = 0; round < 5; round++)
      t.strictSame((await store.spellings('host', 'web7')).sort(), ['WEB7', 'Web7']);
    t.strictSame(await store.spellings('host', long), [names.at(-1)]);
    t.strictSame(await store.spellings('host', '123'), []);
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
      [answerWith(503, 'rate limit exceeded for operation that can only be performed by the leader'), 'rate-limited'],
      [answerWith(503, 'no upstream'), 'failing'],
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
  t.match(await open(t, { ...env, CONSUL_TLS_SERVER_NAME: 'server.dc1.consul:8501' }).get('host', 'web1'), {
    name: 'web1',
  });
  const lacks = [
    { CONSUL_CACERT: '' },
    { CONSUL_TLS_SERVER_NAME: '' },
    { CONSUL_TLS_SERVER_NAME: '127.0.0.1:8501' },
    { CONSUL_CLIENT_CERT: '', CONSUL_CLIENT_KEY: '' },
  ];
  for (const lack of lacks) await t.rejects(open(t, { ...env, ...lack }).get('host', 'web1'), { fault: 'unreachable' });
});
