import { join } from 'node:path';
import { type KeyPair, readKeyPair } from '../../certificates/ca/pem-files.js';
import type { Findings } from './choices.js';
import { type FileChange, ownFile } from './files.js';
import { type Paths, SERVICE } from './paths.js';
import type { Survey } from './survey.js';

/**
 * The files that give the service a certificate that the CA already holds, or `issue` when it needs a new one.
 * A certificate of that name which setup did not make may be in use elsewhere, so it is never replaced.
 */
export async function findIdentity(
  { ca, site, system: { paths } }: Survey,
  madeBySetup: boolean,
  { questions, notes }: Findings,
): Promise<FileChange[] | 'issue'> {
  if (!ca) return [];
  const status = await ca.client.status(SERVICE);
  if (status?.state === 'requested') notes.push(`A pending certificate request for ${SERVICE} is deleted.`);
  if (status?.state !== 'signed') return 'issue';
  const { certdir, privatekeydir } = site.settings;
  const pairs = [
    readPair(paths.cert, paths.key),
    // `puppetserver ca generate` leaves its files here.
    readPair(join(certdir, `${SERVICE}.pem`), join(privatekeydir, `${SERVICE}.pem`)),
  ];
  const pair = pairs.find((found) => found?.certificate.fingerprint === status.fingerprint);
  if (pair && pair.certificate.notAfter > new Date()) return identityFiles(paths, pair);
  if (madeBySetup || pair) return 'issue';
  questions.push({
    problem: `The CA has already signed a certificate named ${SERVICE}, and its key is not on this machine.`,
    choices: [
      `If another service uses it, copy its certificate and key to ${paths.cert} and ${paths.key}.`,
      `If nothing uses it, run \`puppetserver ca clean --certname ${SERVICE}\`.`,
    ],
  });
  return [];
}

export function identityFiles(paths: Paths, { key, cert }: Pick<KeyPair, 'key' | 'cert'>): FileChange[] {
  return [
    ...ownFile(paths.key, key, { mode: 0o640, group: SERVICE, summary: "the service's private key" }),
    ...ownFile(paths.cert, cert, { mode: 0o644, summary: "the service's certificate" }),
  ];
}

function readPair(cert: string, key: string): KeyPair | undefined {
  try {
    return readKeyPair({ flag: '', path: cert }, { flag: '', path: key });
  } catch {
    return undefined;
  }
}
