import { RE2JS } from 're2js';
import { messageOf } from '../../base/failure.js';

/** Matching takes time in proportion to the compiled size, which counted repeats multiply. */
const MAX_PATTERN_LENGTH = 4000;
const MAX_PROGRAM_SIZE = 10_000;

/** A simple escape, a simple class, a counted repeat, the opening of a group, or any one character. */
const TOKEN = /\\[-.dDwWsSbBAz]|\[\^?(?:[^\][\\^]|\\[-.dws])+\]|\{\d+(?:,\d*)?\}|\((?:\?:?)?|./gs;

/** A regular expression that runs in linear time, or the reason why there is none. */
export function compilePattern(pattern: string): RE2JS | string {
  if (pattern.length > MAX_PATTERN_LENGTH) return `it is longer than ${MAX_PATTERN_LENGTH} characters`;
  try {
    const compiled = RE2JS.compile(pattern);
    return compiled.programSize() > MAX_PROGRAM_SIZE ? `it has more than ${MAX_PROGRAM_SIZE} steps` : compiled;
  } catch (error) {
    return messageOf(error).replace(/^error parsing regexp: /, '');
  }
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
