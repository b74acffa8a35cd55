import { generateKeyPairSync } from 'node:crypto';
import { join } from 'node:path';
import { mustRun } from '../../support/processes.js';
import { scratch, writeFiles } from '../../support/scratch.js';

export const PP_ROLE = '1.3.6.1.4.1.34380.1.1.13';

/** Gives a function that makes a real request in PEM form, with a challenge password and extensions by OID. */
export function requestMaker(t) {
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const home = scratch(t, { 'key.pem': privateKey.export({ type: 'pkcs8', format: 'pem' }) });
  let made = 0;
  return (commonName, password, extensions = {}) => {
    const file = `${made++}.cnf`;
    const lines = [
      ...['[req]', 'prompt = no', 'distinguished_name = name', 'attributes = attributes'],
      ...['[name]', `CN = ${commonName}`, '[attributes]', password ? `challengePassword = ${password}` : ''],
    ];
    writeFiles(home, { [file]: lines.join('\n') });
    const asked = Object.entries(extensions).flatMap(([name, value]) => [
      '-addext',
      /^\d/.test(name) ? `${name}=ASN1:UTF8String:${value}` : `${name}=${value}`,
    ]);
    return mustRun('openssl', ['req', '-new', '-key', join(home, 'key.pem'), '-config', join(home, file), ...asked]);
  };
}
