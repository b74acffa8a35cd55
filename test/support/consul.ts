import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { launch } from './processes.js';
import { freePort, scratch } from './scratch.js';
import { request } from './service.js';
import { until } from './wait.js';

/**
 * A real, durable Consul server on loopback, stopped when the test ends.
 * Options: `acl` denies by default, `config` adds to its configuration, `lead: false` does not wait for a leader.
 */
export async function startConsul(t, { acl = false, config = {}, lead = true } = {}) {
  const ports = { http: await freePort(), server: await freePort(), serf_lan: await freePort(), ...config.ports };
  const rootToken = acl ? randomUUID() : undefined;
  const settings = {
    server: true,
    bootstrap: config.bootstrap_expect === undefined,
    node_name: `test-${ports.http}`,
    bind_addr: '127.0.0.1',
    client_addr: '127.0.0.1',
    log_level: 'warn',
    disable_update_check: true,
    performance: { raft_multiplier: 1 },
    ...(acl && { acl: { enabled: true, default_policy: 'deny', tokens: { master: rootToken } } }),
    ...config,
    ports: { serf_wan: -1, dns: -1, grpc: -1, ...ports },
  };
  const directory = scratch(t, { 'consul.json': JSON.stringify(settings) });
  const url = `http://127.0.0.1:${ports.http}`;
  let child;

  const api = async (method, path, body) => {
    const payload =
      body === undefined || typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body);
    const headers = rootToken ? { 'x-consul-token': rootToken } : {};
    const reply = await request(url, `/v1/${path}`, { method, body: payload, headers });
    if (reply.status >= 300 && reply.status !== 404) throw new Error(`Consul: ${reply.status} ${reply.text}`);
    return reply;
  };
  const consul = {
    url,
    ports,
    /** Variables for a service or command with full access. */
    env: { CONSUL_HTTP_ADDR: url, ...(acl && { CONSUL_HTTP_TOKEN: rootToken }) },
    api,
    /** Keys are relative to `puppet-enc/`, such as `host/web1`. */
    put: (key, value) => api('PUT', `kv/puppet-enc/${key}`, value),
    delete: (key) => api('DELETE', `kv/puppet-enc/${key}`),
    async get(key) {
      const reply = await api('GET', `kv/puppet-enc/${key}?raw`);
      return reply.status === 404 ? undefined : reply.bytes;
    },
    /** Writes `[key, value]` pairs in transactions. */
    async putMany(pairs) {
      for (let from = 0; from < pairs.length; from += 64) {
        const operations = pairs.slice(from, from + 64).map(([key, value]) => ({
          KV: { Verb: 'set', Key: `puppet-enc/${key}`, Value: Buffer.from(value).toString('base64') },
        }));
        await api('PUT', 'txn', operations);
      }
    },
    /** A new token with one new policy. */
    async grant(rules) {
      const policy = (await api('PUT', 'acl/policy', { Name: randomUUID(), Rules: rules })).json();
      const token = (await api('PUT', 'acl/token', { Policies: [{ ID: policy.ID }] })).json();
      return { policy, token, env: { CONSUL_HTTP_ADDR: url, CONSUL_HTTP_TOKEN: token.SecretID } };
    },
    untilLed: () =>
      until('Consul has a leader', () => api('GET', acl ? 'acl/policies' : 'kv/leader?consistent'), 120_000),
    /** Starts it again after `kill`, with the same data and ports. */
    async start(waitForLeader = true) {
      const args = ['agent', '-config-file', join(directory, 'consul.json'), '-data-dir', join(directory, 'data')];
      child = launch('consul', args);
      if (waitForLeader) await consul.untilLed();
    },
    kill: () => child.stop('SIGKILL'),
    freeze: () => child.signal('SIGSTOP'),
    thaw: () => child.signal('SIGCONT'),
    directory,
  };
  t.teardown(consul.kill);
  await consul.start(lead);
  return consul;
}
