import { text } from 'node:stream/consumers';
import { encodeBackup } from '../../../src/transfer/backup/format.js';
import { BackupReader } from '../../../src/transfer/backup/read.js';

/** A backup of documents given by key, such as `host/web1`. */
export function backupOf(texts) {
  const documents = Object.entries(texts).map(([key, content]) => {
    const [, folder, name] = /^(\w+)\/(.*)$/.exec(key);
    return { folder, name, bytes: Buffer.from(content) };
  });
  return { created: 'then', source: 'there', partial: false, documents };
}

export function encode(backup) {
  return text(encodeBackup(backup));
}

/** Reads a backup in small chunks, as it would come from a pipe. */
export function decode(file) {
  const bytes = Buffer.from(file);
  const reader = new BackupReader('the file', (kept) => kept);
  for (let at = 0; at < bytes.length; at += 997) reader.write(bytes.subarray(at, at + 997));
  return reader.end();
}
