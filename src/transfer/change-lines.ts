import { eachInSlices } from '../base/async/slices.js';
import { Failure } from '../base/failure.js';
import { isCertname } from '../base/text/certname.js';
import { parseJsonObject } from '../base/text/json-object.js';
import { checkWrite, type Write } from '../store/store.js';
import type { TargetFolder } from './target.js';

/** The most that one preview takes: about 150,000 hosts of an ordinary size. */
export const MAX_PREVIEW_BYTES = 96 * 1024 * 1024;

const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

/** Changes travel as JSON lines. One without `base64` is a delete, and one without `version` expects no such key. */
export function encodeChanges(changes: readonly (Omit<Write<TargetFolder>, 'expected'> & Partial<Write>)[]): Buffer {
  const lines = changes.map(({ folder, name, expected, bytes }) => {
    const line = { folder, name, version: expected ?? undefined, base64: bytes?.toString('base64') };
    return Buffer.from(`${JSON.stringify(line)}\n`);
  });
  return Buffer.concat(lines);
}

export async function decodeChanges<In extends TargetFolder>(
  body: Buffer,
  folders: readonly In[],
): Promise<Write<In>[]> {
  const changes: Write<In>[] = [];
  await eachInSlices(linesOf(body), (line) => {
    const { folder: given, name, version = null, base64, ...others } = parseJsonObject(line);
    const folder = folders.find((one) => one === given);
    const hasBytes = typeof base64 === 'string' && base64.length % 4 === 0 && BASE64.test(base64);
    // A misspelt `base64` must not turn a write into a delete.
    const isWellFormed = Object.keys(others).length === 0 && (hasBytes || base64 === undefined);
    if (
      !folder ||
      typeof name !== 'string' ||
      !isCertname(name) ||
      !isWellFormed ||
      !(version === null || typeof version === 'string')
    ) {
      const fix = `send JSON lines with a folder (${folders.join(', ')}), a valid name, and optionally version and base64`;
      throw new Failure('usage', `change ${changes.length + 1} cannot be read; ${fix}`);
    }
    const bytes = hasBytes ? Buffer.from(base64, 'base64') : undefined;
    if (bytes) checkWrite(name, bytes);
    changes.push({ folder, name, bytes, expected: version });
  });
  return changes;
}

function* linesOf(body: Buffer): Generator<string> {
  for (let from = 0; from < body.length; ) {
    const to = body.indexOf('\n', from) + 1 || body.length;
    const line = body.toString('utf8', from, to).trim();
    if (line !== '') yield line;
    from = to;
  }
}
