/** A line of YAML, cut where something that could be a parameter's value begins. */
export interface MaskedLine {
  readonly shown: string;
  readonly hides: boolean;
}

/** A quote or a bracket that is not closed yet. */
interface Open {
  quote: string;
  brackets: number;
}

const LINE = /^([ \t]*)((?:-(?: +|$))*)(?:((["']?)([\w:.-]+)\4 *:)(?: +|$))?/;
/** The top-level keys that hold no parameter. */
const PLAIN_KEYS = ['environment', 'groups', 'parent', 'match', 'priority', 'enroll', 'description'];
const NAMES = /^\[? *["']?[\w:]+["']?(?: *, *["']?[\w:]+["']?)* *\]?$/;
const HAS_KEY = /:(?:\s|$)|["']:/;
const EMPTY = /^(?:\{\}|\[\]|---)?$/;

/**
 * Hides all but the outline of a document: its top-level keys, and the names of its classes, parameters, Hiera keys and groups.
 * It must work on text that does not parse, so it shows only what it recognises. Comments are hidden too.
 */
export function maskLines(lines: readonly string[]): MaskedLine[] {
  const above: { column: number; key: string }[] = [];
  const open: Open = { quote: '', brackets: 0 };
  return lines.map((line): MaskedLine => {
    const [head = '', indent = '', dashes = '', keyText, , key = ''] = LINE.exec(line) ?? [];
    if (line.trim() === '') return { shown: '', hides: false };
    const hidden = { shown: indent, hides: true };
    if (open.quote || open.brackets > 0) {
      scan(line, open);
      // A key here means that the quote or the bracket was never closed.
      if (HAS_KEY.test(line)) above.length = 0;
      return above.length === 1 && PLAIN_KEYS.includes(above[0]?.key ?? '') ? withoutComment(line) : hidden;
    }
    if (line.trimStart().startsWith('#')) return { shown: `${indent}# `, hides: true };

    // A list may stand at the same column as its key.
    const column = indent.length + (dashes ? 1 : 0);
    while ((above.at(-1)?.column ?? -1) >= column) above.pop();
    const path = above.map((one) => one.key);
    const rest = line.slice(head.length);
    if (/^(?:[&!]\S* +)*["'[{]/.test(rest)) scan(rest, open);
    // A line that is not understood still hides whatever is indented below it.
    above.push({ column: keyText ? indent.length + dashes.length : column, key: key.toLowerCase() });

    const [top = key.toLowerCase()] = path;
    if (PLAIN_KEYS.includes(top)) {
      // These hold no map, so a key below one belongs to a field that was indented by mistake.
      const stray = path.slice(1).some(Boolean) || (keyText && path.length > 0) || HAS_KEY.test(rest);
      return stray ? { shown: path.length > 1 ? indent : head, hides: true } : withoutComment(line);
    }
    const namesEnd = top === 'classes' ? 2 : 1;
    if (path.length > namesEnd || path.includes('') || (dashes && top !== 'classes')) return hidden;
    if (!keyText && path.length === 2) return hidden;
    const isClassList = top === 'classes' && path.length === (keyText ? 0 : 1) && (keyText || dashes);
    const whole = EMPTY.test(rest.trim()) || (isClassList && NAMES.test(rest.trim()));
    return whole ? { shown: line, hides: false } : { shown: head, hides: true };
  });
}

function withoutComment(line: string): MaskedLine {
  const at = line.search(/(?<=^|\s)#/);
  return at < 0 ? { shown: line, hides: false } : { shown: `${line.slice(0, at)}# `, hides: true };
}

function scan(text: string, open: Open): void {
  for (let at = 0; at < text.length; at++) {
    const character = text.charAt(at);
    if (open.quote === '"' && character === '\\') at++;
    else if (open.quote) open.quote = character === open.quote ? '' : open.quote;
    else if (character === '#' && text[at - 1] === ' ') return;
    else if (character === '"' || character === "'") open.quote = character;
    else if (character === '[' || character === '{') open.brackets++;
    else if (character === ']' || character === '}') open.brackets--;
  }
}

/** A few findings repeat the text that they are about, such as "Puppet reads 0644 as the number 420". */
export function quotesValue(message: string): boolean {
  return /^(?:Puppet reads|some versions of Puppet read|the tag) /.test(message);
}
