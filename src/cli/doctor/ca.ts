import { randomUUID } from 'node:crypto';
import { counted } from '../../base/text/counted.js';
import { CaClient } from '../../certificates/ca/ca-client.js';
import type { PuppetRequest, Puppetserver } from '../../certificates/ca/puppetserver.js';
import { checkEndDate } from './expiry.js';
import { attempt, ok, type Verdict, type Verdicts, warn } from './verdict.js';

const NAMES_SHOWN = 5;
/** It names no state and no certificate, so the CA answers 400, but only after auth.conf has let the request in. */
const EMPTY_CHANGE = { method: 'PUT', headers: { 'content-type': 'application/json' }, body: '{}' } as const;

/** Tries each `auth.conf` rule on a name that nothing has, with requests that could change nothing. */
export async function* checkCa(server: Puppetserver, horizon: Date): Verdicts {
  const ca = new CaClient(server);
  const { url } = server.address;
  const own = server.identity;
  const crls = await ca.crls();
  yield ok(`${url} is verified, and accepts the certificate ${own.commonName}`);
  for (const { nextUpdate } of crls) {
    const verdict =
      nextUpdate && checkEndDate("the CA's CRL", nextUpdate, horizon, 'renew it on the CA, or every agent will fail');
    if (verdict && verdict.level !== 'ok') yield verdict;
  }

  const probeName = `doctor-probe-${randomUUID()}.invalid`;
  const probe = (path: string, request: PuppetRequest): Promise<unknown> => server.request(path, request);
  yield await attempt(async () => {
    await ca.status(probeName);
    await probe(`/puppet-ca/v1/certificate_status/${probeName}`, { ...EMPTY_CHANGE, expect: [400, 404] });
    await probe(`/puppet-ca/v1/certificate_status/${probeName}`, { method: 'DELETE', expect: [204, 404] });
    return ok('auth.conf allows reading, revoking and deleting certificates');
  });
  yield await attempt(() => checkFleet(ca, horizon));

  yield await attempt(async () => {
    await probe(`/puppet-ca/v1/certificate_request/${probeName}`, { method: 'DELETE', expect: [204, 404] });
    return ok('auth.conf allows deleting requests');
  }, optional('a request that is signed during its removal could be deleted unrevoked'));
  yield await attempt(async () => {
    await probe('/puppet-ca/v1/clean', { ...EMPTY_CHANGE, expect: [400] });
    return ok('auth.conf allows cleaning');
  }, optional('a certificate with a character such as @ in its name cannot be revoked'));
}

/** Tries the rule for listing classes on the puppetserver that has the code, which need not be the CA. */
export function checkCodeServer(server: Puppetserver): Promise<Verdict> {
  return attempt(async () => {
    await server.request('/puppet/v3/environment_classes?environment=doctor_probe', { expect: [200, 404] });
    return ok(`auth.conf at ${server.address.url} allows listing classes`);
  }, optional('documents cannot be checked against code'));
}

/** The lack of an optional rule is a warning that says what is lost. */
function optional(loss: string): (detail: string) => Verdict {
  return (detail) => warn(`${loss}: ${detail}`);
}

/** Warns of signed certificates near expiry, which include those of the CA's own server and of every compiler. */
async function checkFleet(ca: CaClient, horizon: Date): Promise<Verdict> {
  const day = horizon.toISOString().slice(0, 10);
  const signed = await ca.statuses('signed');
  const due = signed.filter(({ notAfter }) => notAfter !== undefined && new Date(notAfter) < horizon);
  if (due.length === 0) return ok(`auth.conf allows listing; no signed certificate expires before ${day}`);
  const names = due.slice(0, NAMES_SHOWN).map(({ certname }) => certname);
  const which = `${names.join(', ')}${due.length > names.length ? ' and others' : ''}`;
  const fix = 'renew or revoke them; `puppet-enc cert list` has the dates';
  return warn(`expired, or expiring before ${day}: ${counted(due.length, 'certificate')} (${which}); ${fix}`);
}
