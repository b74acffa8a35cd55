import { distance } from 'fastest-levenshtein';

/** The candidate that `word` is most likely a misspelling of, whatever its letter case. The first wins a tie. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  const typed = word.toLowerCase();
  let best: string | undefined;
  let fewest = Number.POSITIVE_INFINITY;
  for (const candidate of candidates) {
    const meant = candidate.toLowerCase();
    const allowed = meant.length > 5 ? 2 : 1;
    if (Math.abs(meant.length - typed.length) > allowed) continue;
    const typos = isOneSwapApart(typed, meant) ? 1 : distance(typed, meant);
    if (typos <= allowed && typos < fewest) {
      best = candidate;
      fewest = typos;
    }
  }
  return best;
}

/** Two neighbours changing places is one typo, though Levenshtein counts two. */
function isOneSwapApart(a: string, b: string): boolean {
  if (a.length !== b.length || a === b) return false;
  let at = 0;
  while (a[at] === b[at]) at += 1;
  return a[at] === b[at + 1] && a[at + 1] === b[at] && a.slice(at + 2) === b.slice(at + 2);
}
