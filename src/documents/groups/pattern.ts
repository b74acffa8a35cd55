import { RE2JS } from 're2js';
import { messageOf } from '../../base/failure.js';
import type { Remark } from '../yaml/node.js';

/** Matching takes time in proportion to the compiled size, which counted repeats multiply. */
const MAX_PATTERN_LENGTH = 4000;
const MAX_PROGRAM_SIZE = 10_000;

/** A simple escape, a simple class, a counted repeat, the opening of a group, or any one character. */
const TOKEN = /\\[-.dDwWsSbBAz]|\[\^?(?:[^\][\\^]|\\[-.dws])+\]|\{\d+(?:,\d*)?\}|\((?:\?:?)?|./gs;

const SHORTEN = 'shorten it, or split it into several conditions under "or"';
const REPEAT_LESS = 'use smaller counts in {n,m}, or + or * in their place';
const USE_RE2 = 'use RE2 syntax, which has no look-around or back-references; "not" can stand in for (?!...)';

/** A regular expression that runs in linear time, or the reason why there is none. */
export function compilePattern(pattern: string): RE2JS | Remark {
  if (pattern.length > MAX_PATTERN_LENGTH) {
    return refusal(`it is too large, at over ${MAX_PATTERN_LENGTH} characters`, SHORTEN);
  }
  try {
    const compiled = RE2JS.compile(pattern);
    if (compiled.programSize() <= MAX_PROGRAM_SIZE) return compiled;
    return refusal(`it is too large, since its repeats expand to more than ${MAX_PROGRAM_SIZE} steps`, REPEAT_LESS);
  } catch (error) {
    return explain(messageOf(error).replace(/^error parsing regexp: /, ''));
  }
}

/** RE2 reports its own limits of size as errors of syntax. */
function explain(error: string): Remark {
  const [counts, least, most = least] = /^invalid repeat count: `\{(\d+)(?:,(\d+)?)?\}/.exec(error) ?? [];
  if (counts && Number(least) <= Number(most)) {
    return refusal('it is too large, since a count, or nested counts multiplied, pass 1000', REPEAT_LESS);
  }
  return refusal(error, /^expression (too large|nests too deeply)/.test(error) ? SHORTEN : USE_RE2);
}

function refusal(cause: string, mend: string): Remark {
  return { message: `the regular expression cannot be used: ${cause}`, mend };
}

/** Texts that every match of a valid pattern contains. Any syntax but the plainest gives none, which is always safe. */
export function literalsOf(pattern: string): string[] {
  const literals: string[] = [];
  let run = '';
  let depth = 0;
  for (const token of pattern.match(TOKEN) ?? []) {
    if (['\\', '[', '{', '(?'].includes(token) || (token === '|' && depth === 0)) return [];
    if (depth === 0 && /^(?:\\[-.]|[\w-])$/.test(token)) {
      run += token.slice(-1);
      continue;
    }
    literals.push(/^[*?{]/.test(token) ? run.slice(0, -1) : run);
    run = '';
    if (token.startsWith('(')) depth++;
    if (token === ')') depth--;
  }
  return [...literals, run].filter(Boolean);
}
