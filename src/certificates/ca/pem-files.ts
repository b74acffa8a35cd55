import { createPrivateKey } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { Failure, messageOf } from '../../base/failure.js';
import { readSettingFile } from '../../base/files/read-setting-file.js';
import { type Certificate, readCertificates } from './certificate.js';

/** A path, and the flag that gave it. */
export interface NamedFile {
  readonly flag: string;
  readonly path: string;
}

export interface KeyPair {
  readonly cert: string;
  readonly key: string;
  readonly certificate: Certificate;
}

/** Returns the file's text and the result of `read` on it. A failure names the flag. */
export function readPemFile<T>({ flag, path }: NamedFile, wanted: string, read: (pem: string) => T): [string, T] {
  const pem = readSettingFile(flag, path);
  try {
    return [pem, read(pem)];
  } catch (error) {
    throw new Failure('usage', `${flag}: ${path} cannot be used (${messageOf(error)}); give ${wanted} in PEM form`);
  }
}

export function readAuthorities(file: NamedFile): [string, Certificate[]] {
  return readPemFile(file, "the CA's certificates", readCertificates);
}

export function readKeyPair(certFile: NamedFile, keyFile: NamedFile): KeyPair {
  const [cert, [certificate]] = readPemFile(certFile, 'a certificate', readCertificates);
  const [key] = readPemFile(keyFile, `the unencrypted key of ${certFile.path}`, (pem) => {
    if (!certificate.x509.checkPrivateKey(createPrivateKey(pem))) throw new Error("it is another certificate's key");
    createSecureContext({ cert, key: pem });
  });
  return { cert, key, certificate };
}
