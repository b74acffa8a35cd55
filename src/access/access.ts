import { Failure, messageOf } from '../base/failure.js';
import { readSettingFile } from '../base/files/read-setting-file.js';
import type { ListenAddress } from '../base/listen-address.js';
import { isLoopback } from '../base/text/loopback.js';
import { type CallerTable, readAccessFile } from './access-file.js';
import type { Caller, Gate } from './caller.js';
import { ClientCertificates } from './client-certificates.js';
import { gateFor } from './gate.js';
import { Https } from './https.js';
import { type AccessSettings, checkTlsSettings } from './settings.js';

export interface AccessOptions extends AccessSettings {
  readonly listen: readonly ListenAddress[];
}

export interface Access {
  readonly gate: Gate;
  /** Set when TCP listeners speak HTTPS. */
  readonly https: Https | undefined;
  /** Set when callers may use client certificates. */
  readonly certificates: ClientCertificates | undefined;
  /** Whether a certificate with this name would be a caller. */
  namesCertificate(certname: string): boolean;
  /** The callers in the access file. */
  callers(): Caller[];
  /** Each file is read apart, so that a bad one keeps no other from taking effect. Throws if any was bad. */
  reload(): void;
}

/** Reads every file that decides who may call. A bad one is a `usage` Failure. */
export function loadAccess(settings: AccessOptions, warn: (message: string) => void): Access {
  checkTlsSettings(settings);
  const { adminToken, accessFile, tlsCert, tlsKey, tlsCa, tlsCrl } = settings;
  const certificates = tlsCa && tlsCrl ? new ClientCertificates(tlsCa, tlsCrl, warn) : undefined;
  if (tlsCa && !tlsCrl) warn('--tls-ca has no effect without --tls-crl; set that to accept client certificates');
  const https =
    tlsCert && tlsKey ? new Https({ cert: tlsCert, key: tlsKey, clientCa: certificates && tlsCa }) : undefined;

  const readCallers = (path: string): CallerTable => {
    const read = readAccessFile(path, Buffer.from(readSettingFile('--access-file', path)));
    if (read.byCertname.size === 0 || certificates) return read;
    const fix = 'set --tls-cert, --tls-key, --tls-ca and --tls-crl, without which a revoked one would be accepted';
    throw new Failure('usage', `--access-file: ${path} names client certificates; ${fix}`);
  };
  const file = accessFile === undefined ? undefined : { path: accessFile, callers: readCallers(accessFile) };
  const reloadCallers = (): void => {
    if (file) file.callers = readCallers(file.path);
  };

  const gate = gateFor({ adminToken, callers: file && (() => file.callers), certificates });
  for (const address of gate.open ? [] : settings.listen) {
    if (address.kind === 'unix' || isLoopback(address.host) || (https && !address.plain)) continue;
    const fix = 'set --tls-cert and --tls-key, or keep it to a network that you trust';
    warn(`${address.host} port ${address.port} is plain HTTP, so tokens and documents travel in clear; ${fix}`);
  }

  return {
    gate,
    https,
    certificates,
    namesCertificate: (certname) => file?.callers.byCertname.has(certname) === true,
    callers: () =>
      file ? [...new Set([...file.callers.byTokenHash.values(), ...file.callers.byCertname.values()])] : [],
    reload: () => runEach([reloadCallers, () => https?.reload(), () => certificates?.reload()]),
  };
}

function runEach(steps: readonly (() => void)[]): void {
  const faults = new Set<string>();
  for (const step of steps) {
    try {
      step();
    } catch (error) {
      faults.add(messageOf(error));
    }
  }
  if (faults.size > 0) throw new Failure('usage', [...faults].join('. '));
}
