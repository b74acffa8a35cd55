import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { BIN, launch } from './processes.js';
import { until } from './wait.js';

/** One request to `http://`, `https://` or `unix:`. Options: method, headers, body, token, and TLS options. */
export async function request(url, path, { body, token, headers, ...options } = {}) {
  const socketPath = url.startsWith('unix:') ? url.slice(5) : undefined;
  const sent = (url.startsWith('https:') ? https : http).request(socketPath ? 'http://localhost' : url, {
    path,
    socketPath,
    agent: false,
    headers: { ...(token && { authorization: `Bearer ${token}` }), ...headers },
    ...options,
  });
  const [response] = await once(sent.end(body), 'response');
  const bytes = Buffer.concat(await response.toArray());
  const text = bytes.toString();
  return { status: response.statusCode, headers: response.headers, bytes, text, json: () => JSON.parse(text) };
}

/**
 * Runs the built `puppet-enc serve` until the test ends, on a free port unless `args` has --listen.
 * Give it a store: `['--dir', path]`, or `{ env: consul.env }`. It waits for /readyz unless `ready` is false.
 * `request` sends PUPPET_ENC_ADMIN_TOKEN unless given another `token`, and uses the options in `tls`.
 */
export async function startService(t, args, { env = {}, ready = true, tls = {}, bin = BIN, ...options } = {}) {
  if (!args.includes('--dir') && !env.CONSUL_HTTP_ADDR) throw new Error('give the service a store of the test’s own');
  const listen = args.includes('--listen') ? [] : ['--listen', '127.0.0.1:0'];
  const child = launch(process.execPath, [bin, 'serve', ...listen, ...args], { env, ...options });
  t.teardown(() => child.stop());
  const logs = () =>
    child.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const { urls } = await until('the service listens', () => (child.ended ? {} : logs().find((line) => line.urls)));
  if (!urls) throw new Error(`the service did not start: ${child.stderr}`);
  const token = env.PUPPET_ENC_ADMIN_TOKEN;
  const service = Object.assign(child, {
    url: urls[0],
    urls,
    logs,
    /** Variables that point a client command at this service. */
    env: { PUPPET_ENC_URL: urls[0], ...(token && { PUPPET_ENC_TOKEN: token }) },
    request: (path, more = {}) => request(urls[0], path, { token, ...tls, ...more }),
  });
  if (ready) await until('the service is ready', async () => (await service.request('/readyz')).status === 200);
  return service;
}
