import { isList, isMap, type Scalar, type Value } from './value.js';

/** Parsers look only 1024 characters ahead for a key's colon; a longer key must be announced with "?". */
const MAX_IMPLICIT_KEY = 250;

/** What YAML 1.1 forbids or takes for a line break, and characters past U+FFFF, which trip some Java parsers. */
const UNSAFE = /[\x7f-\x9f\u2028\u2029\p{Bidi_Control}\ufeff\ufffe\uffff\u{10000}-\u{10ffff}]/gu;

/** Printable ASCII without the quote and the backslash, which is nearly all text and needs no escape. */
const PLAIN = /^[ !#-[\]-~]*$/;

/** Block-style YAML with every string quoted, so that Psych can read it only one way. */
export function renderYaml(value: Value): string {
  return `${render(value, '')}\n`;
}

/** A float with the point that Psych needs to see, which is valid JSON too when the number is finite. */
export function renderFloat(value: number): string {
  if (Number.isNaN(value)) return '.nan';
  if (!Number.isFinite(value)) return value > 0 ? '.inf' : '-.inf';
  return Object.is(value, -0) ? '-0.0' : `${value}`.replace(/^(-?\d+)(?=e|$)/, '$1.0');
}

/** The first line comes without its indentation, so that it can follow a dash. */
function render(value: Value, indent: string): string {
  if (isList(value)) return value.map((item) => `- ${render(item, `${indent}  `)}`).join(`\n${indent}`) || '[]';
  if (!isMap(value)) return renderScalar(value);
  const lines: string[] = [];
  for (const [key, item] of value) lines.push(renderEntry(key, item, indent));
  return lines.join(`\n${indent}`) || '{}';
}

/** One entry of a map at an indentation. Its first line comes without that indentation. */
export function renderEntry(key: Scalar, item: Value, indent: string): string {
  const deeper = `${indent}  `;
  const isBlock = isList(item) ? item.length > 0 : isMap(item) && item.size > 0;
  return `${renderKey(key, indent)}:${isBlock ? `\n${deeper}` : ' '}${render(item, deeper)}`;
}

/** All of an entry that comes before its colon. */
export function renderKey(key: Scalar, indent: string): string {
  // Psych merges a "<<" key even in quotes.
  const name = key === '<<' ? '!!str "<<"' : renderScalar(key);
  return name.length > MAX_IMPLICIT_KEY ? `? ${name}\n${indent}` : name;
}

function renderScalar(value: Scalar): string {
  if (typeof value === 'number') return renderFloat(value);
  if (typeof value !== 'string') return `${value}`;
  if (PLAIN.test(value)) return `"${value}"`;
  return JSON.stringify(value).replace(UNSAFE, (character) => {
    const hex = (character.codePointAt(0) ?? 0).toString(16);
    return hex.length > 4 ? `\\U${hex.padStart(8, '0')}` : `\\u${hex.padStart(4, '0')}`;
  });
}
