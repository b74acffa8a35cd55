import { isCertname } from '../base/text/certname.js';

/** A reply of this many documents takes a few milliseconds to parse. */
export const CHUNK_NAMES = 1000;

/** Names that one request fetches: those under `start`, or, with no start, each by itself. */
export interface Chunk {
  readonly start: string | undefined;
  readonly names: readonly string[];
}

/** Splits sorted names by their beginnings, since Consul pages by nothing else. Each name is in one chunk. */
export function planChunks(names: readonly string[], most = CHUNK_NAMES): Chunk[] {
  if (names.length <= most) return [{ start: '', names }];
  const chunks: Chunk[] = [];
  const singles: string[] = [];
  const split = (from: number, to: number): void => {
    const first = names[from] ?? '';
    const start = commonStart(first, names[to - 1] ?? '');
    // Only the beginning of a plain name is sure to survive in a URL, and to be read by every version of Consul.
    if (to - from <= most && isCertname(start) && /^[\w.-]+$/.test(start)) {
      chunks.push({ start, names: names.slice(from, to) });
      return;
    }
    let next = from;
    if (first === start) singles.push(names[next++] ?? '');
    while (next < to) {
      const end = endOfRun(names, next, to, (names[next] ?? '').slice(0, start.length + 1));
      split(next, end);
      next = end;
    }
  };
  split(0, names.length);
  return singles.length > 0 ? [...chunks, { start: undefined, names: singles }] : chunks;
}

function commonStart(one: string, other: string): string {
  let length = 0;
  while (length < one.length && one[length] === other[length]) length++;
  return one.slice(0, length);
}

function endOfRun(names: readonly string[], from: number, to: number, start: string): number {
  let low = from + 1;
  let high = to;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (names[middle]?.startsWith(start)) low = middle + 1;
    else high = middle;
  }
  return low;
}
