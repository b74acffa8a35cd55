import { Failure, type FailureKind } from '../base/failure.js';
import { renderJson } from '../documents/yaml/json.js';
import type { Entry } from '../store/store.js';
import type { Contents } from './target.js';

/**
 * A folder travels as JSON lines: one for each document, then one that closes the listing.
 * The status is sent before the store has been read to its end, so a failure travels in that last line.
 */
export type ListingLine =
  | { readonly name: string; readonly version: string; readonly base64: string }
  | { readonly end: Omit<Contents, 'entries'> & { readonly count: number } }
  | { readonly failure: { readonly kind: FailureKind; readonly detail: string } };

export function encodeLine(line: ListingLine): string {
  return `${renderJson(line)}\n`;
}

/** Throws unless the listing is complete. */
export function decodeListing(body: Buffer, url: string): Contents {
  const entries: Entry[] = [];
  for (let from = 0, to = body.indexOf('\n'); to >= 0; from = to + 1, to = body.indexOf('\n', from)) {
    const line = parseLine(body.toString('utf8', from, to));
    if (line && 'failure' in line) throw new Failure(line.failure.kind, line.failure.detail);
    if (line && 'end' in line && line.end.count === entries.length) return { ...line.end, entries };
    if (!line || !('base64' in line)) break;
    entries.push({ name: line.name, version: line.version, bytes: Buffer.from(line.base64, 'base64') });
  }
  throw new Failure('unavailable', `${url} did not send a whole listing; check --url and any proxy, and try again`);
}

function parseLine(text: string): ListingLine | undefined {
  try {
    return Object(JSON.parse(text));
  } catch {
    return undefined;
  }
}
