import { diffArrays } from 'diff';

const CONTEXT_LINES = 3;
/** The search takes time by the square of the changed lines. Past this many, the texts are shown as replaced whole. */
const MAX_CHANGED_LINES = 2000;

export interface DifferenceLine {
  readonly sign: ' ' | '-' | '+';
  /** The line's index in the old text for `-`, and in the new text otherwise. */
  readonly index: number;
}

/** The lines of a text, whatever its line endings. An empty text has none. */
export function splitLines(text: string): string[] {
  return text === '' ? [] : text.replace(/(?:\r\n|\r|\n)$/, '').split(/\r\n|\r|\n/);
}

/** The changed lines, in runs, each with a few unchanged lines around it. Equal texts give no run. */
export function lineHunks(before: readonly string[], after: readonly string[]): DifferenceLine[][] {
  const lines = allLines(before, after);
  const hunks: DifferenceLine[][] = [];
  let lastShown = Number.NEGATIVE_INFINITY;
  for (const [at, line] of lines.entries()) {
    const nearby = lines.slice(Math.max(0, at - CONTEXT_LINES), at + CONTEXT_LINES + 1);
    if (nearby.every(({ sign }) => sign === ' ')) continue;
    if (at > lastShown + 1) hunks.push([]);
    hunks.at(-1)?.push(line);
    lastShown = at;
  }
  return hunks;
}

function allLines(before: readonly string[], after: readonly string[]): DifferenceLine[] {
  const runs = diffArrays([...before], [...after], { maxEditLength: MAX_CHANGED_LINES }) ?? [
    { removed: true, added: false, count: before.length },
    { removed: false, added: true, count: after.length },
  ];
  const lines: DifferenceLine[] = [];
  let [old, next] = [0, 0];
  for (const { added, removed, count } of runs) {
    for (let n = 0; n < count; n++) {
      lines.push(removed ? { sign: '-', index: old } : { sign: added ? '+' : ' ', index: next++ });
      if (!added) old++;
    }
  }
  return lines;
}
