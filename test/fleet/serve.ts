import { join } from 'node:path';
import { accessFile } from '../access/callers.js';
import { scratch } from '../support/scratch.js';
import { startService } from '../support/service.js';

export const ADMIN = 'an-admin-token-of-ample-length-0123456789';

/** A service on a new tree of `files`, or on the Consul that `env` names, with shorthands for its routes. */
export async function serveSite(t, { files = {}, args = [], env = {}, callers } = {}) {
  // A node with no facts counts as new only in a folder that has the facts of another.
  const home = scratch(t, {
    'facts/puppet.json': factsOf({}),
    ...files,
    ...(callers && { '.access': accessFile(...callers) }),
  });
  const store = env.CONSUL_HTTP_ADDR ? [] : ['--dir', home];
  const access = callers ? ['--access-file', join(home, '.access')] : [];
  const service = await startService(t, [...store, ...access, '--facts-dir', join(home, 'facts'), ...args], {
    env: { ...env, PUPPET_ENC_ADMIN_TOKEN: ADMIN },
  });
  const send = (method) => (path, body, more) => service.request(`/v1/${path}`, { method, body, ...more });
  return Object.assign(service, {
    home,
    get: (path, more) => service.request(`/v1/${path}`, more),
    put: send('PUT'),
    post: send('POST'),
    delete: (path, more) => send('DELETE')(path, undefined, more),
  });
}

export const factsOf = (values) => JSON.stringify({ values });
