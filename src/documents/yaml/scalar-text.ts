import { CHOMPING_MODE, getScalarValue, SCALAR_STYLE, type ScalarEvent } from 'js-yaml';
import { Refusal } from './node.js';

const BLANKS = /[ \t\n\x85\u2028\u2029]+/g;
const ESCAPE_OR_BLANKS =
  /\\[\n\x85\u2028\u2029][ \t\n\x85\u2028\u2029]*|\\(?:x..|u.{4}|U.{8}|.)|[ \t\n\x85\u2028\u2029]+/g;

/**
 * A scalar's text, with line breaks treated as Psych treats them. js-yaml differs on YAML 1.1's extra breaks, on
 * blank lines after an escaped break, and on a block that ends with no final newline, to which it adds one.
 */
export function scalarText(source: string, event: ScalarEvent): string {
  if (event.valueStart < 0) return '';
  const raw = source.slice(event.valueStart, event.valueEnd);
  if (event.fast) return raw;
  switch (event.style) {
    case SCALAR_STYLE.PLAIN:
      return raw.replace(BLANKS, fold);
    case SCALAR_STYLE.SINGLE_QUOTED:
      return raw.replace(BLANKS, fold).replaceAll("''", "'");
    case SCALAR_STYLE.DOUBLE_QUOTED:
      return doubleQuotedText(raw, event);
    default:
      return blockText(raw.replaceAll('\x85', '\n'), event);
  }
}

function breaksIn(blanks: string): string {
  return blanks.replace(/[ \t]/g, '').replaceAll('\x85', '\n');
}

function fold(blanks: string): string {
  const breaks = breaksIn(blanks);
  if (breaks === '') return blanks;
  return breaks.startsWith('\n') ? breaks.slice(1) || ' ' : breaks;
}

function doubleQuotedText(raw: string, event: ScalarEvent): string {
  const text = raw.replace(ESCAPE_OR_BLANKS, (piece) => {
    if (!piece.startsWith('\\')) return fold(piece);
    if (/^\\[\n\x85\u2028\u2029]/.test(piece)) return breaksIn(piece.slice(2));
    if (piece[1] === 'U' && Number.parseInt(piece.slice(2), 16) > 0x10ffff) throw noSuchCharacter(event);
    return getScalarValue(piece, { ...event, valueStart: 0, valueEnd: piece.length });
  });
  if (/\p{Cs}/u.test(text)) throw noSuchCharacter(event);
  return text;
}

function noSuchCharacter(event: ScalarEvent): Refusal {
  const fix = 'correct the escape, or use single quotes if the backslash is meant';
  return new Refusal({ message: 'a \\u escape names no Unicode character', mend: fix }, event.valueStart);
}

function blockText(raw: string, { indent, style, chomping }: ScalarEvent): string {
  const pieces = raw.split(/([\n\u2028\u2029])/);
  let text = '';
  let lastLine = '';
  let lastBreak = '';
  let emptyLines = '';
  for (let index = 0; index < pieces.length; index += 2) {
    const line = indent < 0 ? '' : (pieces[index] ?? '').slice(indent);
    const lineBreak = pieces[index + 1] ?? '';
    if (line === '') {
      emptyLines += lineBreak;
      continue;
    }
    const folds =
      style === SCALAR_STYLE.FOLDED_BLOCK && lastBreak === '\n' && !/^[ \t]/.test(lastLine) && !/^[ \t]/.test(line);
    text += (folds ? emptyLines || ' ' : lastBreak + emptyLines) + line;
    [lastLine, lastBreak, emptyLines] = [line, lineBreak, ''];
  }
  if (chomping === CHOMPING_MODE.STRIP) return text;
  return text + lastBreak + (chomping === CHOMPING_MODE.KEEP ? emptyLines : '');
}
