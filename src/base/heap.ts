import { getHeapSpaceStatistics, getHeapStatistics } from 'node:v8';
import { Failure } from './failure.js';

const MIB = 1024 * 1024;
/** The rest is left for garbage, and for the work between two checks. */
const USABLE_SHARE = 0.75;
const LIMIT = heapLimit();

/** Throws while there is still room to say why. V8 would abort the process, with no word of the input or the fix. */
export function requireHeap(subject: string, moreBytes = 0): void {
  const lasting = getHeapSpaceStatistics().filter(({ space_name }) => space_name !== 'new_space');
  if (lasting.reduce((sum, space) => sum + space.space_used_size, moreBytes) <= LIMIT * USABLE_SHARE) return;
  const size = Math.round(LIMIT / MIB);
  const fix = `set NODE_OPTIONS=--max-old-space-size=${Math.max(1024, size * 2)} on a machine with that many MiB free`;
  throw new Failure('too-large', `${subject} is too large for Node's memory limit of ${size} MiB; ${fix}`);
}

/** V8's own figure includes the room for new objects, which is most of a heap that a flag has made small. */
function heapLimit(): number {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ');
  const given = Number([...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1]);
  return given > 0 ? given * MIB : getHeapStatistics().heap_size_limit;
}
