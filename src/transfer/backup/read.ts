import { Failure, messageOf } from '../../base/failure.js';
import { decodeText } from '../../base/text/decode.js';
import { decodeSnapshot } from '../../store/snapshot/format.js';
import { type Backup, decodeBackup } from './format.js';

const HEAD_BYTES = 256;

/** Reads a file that `backup` wrote, or a service's snapshot. Encoding and line endings do not count as damage. */
export function readBackup(bytes: Buffer, label: string): Backup {
  const isSnapshot = /"format":"puppet-enc-snapshot"/.test(decodeText(bytes.subarray(0, HEAD_BYTES)).text);
  if (!isSnapshot) return decodeBackup(bytes, label);
  try {
    const snapshot = decodeSnapshot(Buffer.from(`${decodeText(bytes).text.replace(/\r\n?/g, '\n').trim()}\n`));
    const documents = (['group', 'host'] as const).flatMap((folder) =>
      Array.from(snapshot[folder], (entry) => ({ folder, name: entry.name, bytes: entry.bytes })),
    );
    return { created: new Date(snapshot.verifiedAt).toISOString(), source: snapshot.source, partial: false, documents };
  } catch (error) {
    throw new Failure('invalid', `${label} is a snapshot, but ${messageOf(error)}; use another copy of it`);
  }
}
