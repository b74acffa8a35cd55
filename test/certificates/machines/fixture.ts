import { randomBytes } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { startService } from '../../support/service.js';
import { until } from '../../support/wait.js';

export const ADMIN_TOKEN = 'the-admin-token-of-this-test';
/** Asking more often would cost more than the work that is awaited. */
const POLL_MS = 400;

/** A service that follows declared machines, and ways to see what it made of them. */
export async function startWatching(t, consul, args, env = consul.env) {
  const service = await startService(t, args, { env: { ...env, PUPPET_ENC_ADMIN_TOKEN: ADMIN_TOKEN } });
  const problems = async (kind) => (await service.request(`/v1/problems?kind=${kind}`)).json().problems;
  return Object.assign(service, {
    problems,
    untilProblem: (kind, name, pattern = /./) =>
      until(`${name} has the problem ${kind} ${pattern}`, async () => {
        const found = (await problems(kind)).find((one) => one.name === name && pattern.test(one.summary));
        return found ?? setTimeout(POLL_MS);
      }),
    /** The outcomes of the service's own steps for a name. */
    steps: (name) =>
      service
        .logs()
        .filter((line) => line.audit && line.name === name && line.what.startsWith('machine.'))
        .map(({ outcome }) => outcome),
  });
}

/**
 * Waits until a service has done whatever it would about the keys as they are now. It stores the record of a machine
 * that has gone, which is dealt with no sooner than any other.
 */
export async function untilSettled(consul, domain) {
  const key = `signed/zz-${randomBytes(4).toString('hex')}.${domain}`;
  const public_key = Array(32).fill('AB').join(':');
  await consul.put(key, { version: 1, public_key, signed_at: '2001-01-01T00:00:00Z', declaration: 'gone' });
  await until('the service has caught up', async () => !(await consul.get(key)));
}

export async function recordOf(consul, certname) {
  const bytes = await consul.get(`signed/${certname}`);
  return bytes && JSON.parse(bytes.toString());
}

/** Whether puppetserver accepts a machine's certificate. It may drop the connection of one that it refuses. */
export async function isServed(puppet, machine) {
  return (await puppet.request('/puppet/v3/environments', {}, machine).catch(() => ({}))).status === 200;
}

/** Whether the CA still holds a machine's own certificate, unrevoked, and puppetserver accepts it. */
export async function isAlive(puppet, machine) {
  const status = await puppet.request(`/puppet-ca/v1/certificate_status/${machine.certname}`, {}, puppet.admin);
  if (status.status !== 200 || status.json().state !== 'signed') return false;
  // Another test's revocation makes puppetserver drop connections for an instant.
  return until('the certificate is accepted', () => isServed(puppet, machine), 10_000).catch(() => false);
}

/** Waits the 30 s that are promised, and no longer, until a certificate is refused and its name is free. */
export function untilDead(puppet, machine) {
  const isFree = async () => (await puppet.request(`/puppet-ca/v1/certificate/${machine.certname}`)).status === 404;
  const isDead = async () => ((await isFree()) && !(await isServed(puppet, machine))) || setTimeout(POLL_MS);
  return until('the certificate is refused', isDead, 30_000);
}
