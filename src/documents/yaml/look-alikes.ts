import type { Remark } from './node.js';

/** A character that shows as YAML's punctuation, as a space or as nothing, in a place where YAML would act on that. */
export interface LookAlike {
  readonly at: number;
  /** What the author saw. */
  readonly seen: string;
}

const SPACE = String.raw`[\xa0\u1680\u2000-\u200a\u202f\u205f\u2800\u3000\u3164]`;
const INVISIBLE = String.raw`[\xad\u034f\u061c\u180e\u200b-\u200f\u202a-\u202e\u2060-\u2064\u2066-\u2069\ufeff]`;
/** Each alternative looks at no more than 200 characters, so that a search stays linear. */
const PLACES: readonly (readonly [seen: string, pattern: string])[] = [
  [' ', String.raw`(?<=^|[ :,?[{-]|${SPACE})${SPACE}|${SPACE}(?=$|[ :#,\]}])`],
  // Other scripts, and emoji, are written with invisible characters, so one counts only after ASCII.
  ['', String.raw`(?<!\P{ASCII})${INVISIBLE}|(?<=${INVISIBLE})${INVISIBLE}`],
  [': ', String.raw`[\uff1a\ufe55\ua789\u2236](?<=^[ -]{0,99}[\w:.-]{1,99}.)`],
  ['-', String.raw`[\u2010-\u2015\u2022\u2212\uff0d](?<=^ {0,99}.)(?= |${SPACE})`],
  [',', String.raw`(?<=[\w"'])\uff0c(?= ?[\w"'])`],
  ['"', curlyQuotes('[\u201c-\u201e]')],
  ["'", curlyQuotes('[\u2018-\u201a]')],
];
const LOOK_ALIKE = new RegExp(PLACES.map(([, pattern]) => `(${pattern})`).join('|'), 'gmu');

/** The Greek and Cyrillic letters that are drawn like Latin ones. */
const TWIN_LETTER = '[ΑΒΕΖΗΙΚΜΝΟΡΤΥΧονАВЕКМНОРСТХаеорсухіјѕ]';
const TWIN_IN_WORD = new RegExp(`(?<=[A-Za-z])${TWIN_LETTER}|${TWIN_LETTER}(?=[A-Za-z])`, 'u');

const NAMES: readonly (readonly [RegExp, name: string, fix: string])[] = [
  [/[\xa0\u2007\u202f]/, 'a no-break space', 'use an ordinary space'],
  [new RegExp(SPACE), 'a special space', 'use an ordinary space'],
  [/\u200b/, 'a zero-width space', 'delete it'],
  [/\ufeff/, 'a byte-order mark', 'delete it'],
  [/\xad/, 'a soft hyphen', 'delete it'],
  [new RegExp(INVISIBLE, 'u'), 'an invisible character', 'delete it'],
  [/[\x85\u2028\u2029]/, 'a hidden line break', 'delete it'],
  [/\p{Cc}/u, 'a control character', 'delete it'],
  [/[\uff1a\ufe55\ua789\u2236]/, 'a look-alike of the colon', 'type ":" and a space'],
  [/[\u2010-\u2015\u2022\u2212\uff0d]/, 'a look-alike of the hyphen', 'type "-"'],
  [/\uff0c/, 'a full-width comma', 'type ","'],
  [/[\u2018-\u201e]/, 'a curly quote', 'type straight quotes'],
  [/\p{Script=Cyrillic}/u, 'a Cyrillic letter', 'type the word again in Latin letters'],
  [/\p{Script=Greek}/u, 'a Greek letter', 'type the word again in Latin letters'],
];

/** Those that open a key or a value, and those that then close it. */
function curlyQuotes(quote: string): string {
  const opening = `${quote}(?<=(?:^ {0,99}|[:,-] |[[{]).)`;
  return String.raw`${opening}|${quote}(?<=${opening}.{1,199})(?=$|[:,\]}])`;
}

/** The look-alikes in YAML text, in order. */
export function* lookAlikesIn(text: string): Generator<LookAlike> {
  for (const match of text.matchAll(LOOK_ALIKE)) {
    const [character, ...groups] = match;
    yield { at: match.index, seen: PLACES[groups.indexOf(character)]?.[0] ?? '' };
  }
}

/** Where a key first holds a letter of another script in a Latin word, or -1. */
export function twinLetterIn(key: string): number {
  return key.search(TWIN_IN_WORD);
}

/** Names the character at an offset, if it is one that a reader would miss or mistake. */
export function nameCharacter(text: string, at: number): Remark | undefined {
  const point = text.codePointAt(at) ?? 0x20;
  const [, name, fix] = NAMES.find(([pattern]) => pattern.test(String.fromCodePoint(point))) ?? [];
  const code = point.toString(16).toUpperCase().padStart(4, '0');
  return name && fix ? { message: `${name} (U+${code})`, mend: fix } : undefined;
}
