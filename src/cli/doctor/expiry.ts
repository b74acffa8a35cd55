import type { Environment } from '../../base/settings/setting.js';
import { readCertificates } from '../../certificates/ca/certificate.js';
import { readCrls } from '../../certificates/ca/crl.js';
import { type NamedFile, readPemFile } from '../../certificates/ca/pem-files.js';
import type { DoctorSettings } from './settings.js';
import { attempt, fail, ok, skip, type Verdict, type Verdicts, warn } from './verdict.js';

/** Fails what has expired, and warns of what expires before the `horizon`. */
export function checkEndDate(subject: string, end: Date, horizon: Date, fix: string): Verdict {
  const day = end.toISOString().slice(0, 10);
  if (end.getTime() < Date.now()) return fail(`${subject} expired on ${day}; ${fix}`);
  return end < horizon ? warn(`${subject} expires on ${day}; ${fix}`) : ok(`${subject} is valid until ${day}`);
}

/** Checks each certificate or CRL file by the earliest expiry date in it. */
export async function* checkExpiry(settings: DoctorSettings, env: Environment, horizon: Date): Verdicts {
  const paths = {
    '--ca-cert': settings.caCert,
    '--ca-client-cert': settings.caClientCert,
    '--tls-cert': settings.tlsCert,
    '--tls-ca': settings.tlsCa,
    '--tls-crl': settings.tlsCrl,
    CONSUL_CLIENT_CERT: settings.dir === undefined ? env.CONSUL_CLIENT_CERT : undefined,
  };
  const files = Object.entries(paths).flatMap(([flag, path]) => (path ? [{ flag, path }] : []));
  if (files.length === 0) yield skip('no certificate is configured');
  for (const file of files)
    yield await attempt(() =>
      file.flag === '--tls-crl' ? checkCrls(file, horizon) : checkCertificates(file, horizon),
    );
}

function checkCertificates(file: NamedFile, horizon: Date): Verdict {
  const [, certificates] = readPemFile(file, 'certificates', readCertificates);
  const subject = `${file.flag} ${file.path}`;
  const early = certificates.find(({ notBefore }) => notBefore.getTime() > Date.now());
  if (early) return fail(`${subject} is not valid before ${early.notBefore.toISOString()}; check this machine's clock`);
  const end = Math.min(...certificates.map(({ notAfter }) => notAfter.getTime()));
  return checkEndDate(subject, new Date(end), horizon, 'replace it with a renewed one, and reload the service');
}

function checkCrls(file: NamedFile, horizon: Date): Verdict {
  const [, crls] = readPemFile(file, 'a CRL', readCrls);
  const ends = crls.flatMap(({ nextUpdate }) => nextUpdate?.getTime() ?? []);
  const subject = `${file.flag} ${file.path}`;
  if (ends.length === 0) return ok(`${subject} does not expire`);
  return checkEndDate(subject, new Date(Math.min(...ends)), horizon, "replace it with the CA's current CRL");
}
