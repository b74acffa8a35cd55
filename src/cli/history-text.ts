import { lineHunks, splitLines } from '../base/text/line-difference.js';
import { oneLine } from '../base/text/one-line.js';
import { maskLines } from '../documents/mask.js';
import type { HistoryChange, HistoryEntry } from '../fleet/history/shapes.js';

const HIDDEN = '(hidden)';

/** A change as the lines of a unified difference. Values are hidden as in the console, unless `showValues`. */
export function differenceOf({ action, before = '', after = '' }: HistoryChange, showValues: boolean): string[] {
  if (action === 'purged') return [];
  const sides = [splitLines(before), splitLines(after)] as const;
  const [old, next] = sides.map((lines) =>
    showValues ? lines : maskLines(lines).map(({ shown, hides }) => (hides ? shown + HIDDEN : shown)),
  );
  return lineHunks(...sides).flatMap((hunk) => [
    `@@ line ${((hunk.find(({ sign }) => sign !== '-') ?? hunk[0])?.index ?? 0) + 1}`,
    ...hunk.map(({ sign, index }) => sign + (sign === '-' ? old : next)?.[index]),
  ]);
}

/** One line for the entry, and its difference under it. */
export function describeEntry(entry: HistoryEntry, difference: readonly string[] | undefined): string {
  if (entry.action === 'gap') {
    return `${oneLine(`${entry.time}  gap        changes since ${entry.from} may be missing: ${entry.reason}`)}\n`;
  }
  const { time, action, folder, name, caller } = entry;
  const heading = `${time}  ${action.padEnd(9)}  ${folder}/${name}${caller === undefined ? '' : `  by ${caller}`}`;
  const remark = difference?.length === 0 ? remarkOn(entry) : undefined;
  const details = remark ? [remark] : (difference ?? []);
  return [heading, ...details.map((line) => `    ${line}`), '']
    .map((line) => line.replace(/[^\t]+/g, oneLine))
    .join('\n');
}

/** Why an entry has no difference to show. */
function remarkOn({ action, withheld }: HistoryChange): string {
  if (action === 'purged') return 'Its earlier versions were erased.';
  if (withheld) return "A group's text takes the read right for every name.";
  if (action === 'rewritten')
    return 'It was written again with the same bytes, so a version in between may be missing.';
  return action === 'updated' ? 'Only its line endings or its encoding changed.' : 'The document is empty.';
}
