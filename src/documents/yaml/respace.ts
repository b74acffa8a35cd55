/** Replaces `length` characters at `at` with `text`. */
interface Edit {
  readonly at: number;
  readonly length: number;
  readonly text: string;
}

export interface Respacing {
  /** In order of position. */
  readonly edits: readonly Edit[];
  /** Where a quote or bracket opens that the text never closes. */
  readonly unclosed?: number;
}

const QUOTED = /"(?:[^"\\]+|\\[\s\S])*"?|'(?:[^']+|'')*'?/y;
const CLOSED = /^(?:"(?:[^"\\]|\\[\s\S])*"|'(?:[^']|'')*')$/;
const BLOCK_PLAIN = /(?:[^\n:#]+|:(?![ \t\n]|$)|(?<![ \t])#)+/y;
const FLOW_PLAIN = /(?:[^:#,[\]{}]+|:(?![ \t\n,[\]{}]|$)|(?<![ \t\n])#)+/y;
const PROPERTY = /[&*][\w-]*|!<[^> \n]*>|![^ \t\n,[\]{}]*/y;
const INDICATOR = /[-?:](?=[ \t\n]|$)/y;

/**
 * Finds the white space that YAML 1.2, and so js-yaml, demands and Puppet's parsers do not: indentation inside
 * brackets and quotes, spaces for tabs, and a space before a comment or after an alias. No edit changes a value or a
 * line number. One pass, so that a document with a fault on every line costs no more than any other.
 */
export function respace(source: string): Respacing {
  return new Respacer(source).run();
}

class Respacer {
  readonly #edits: Edit[] = [];
  readonly #brackets: number[] = [];
  #at = 0;
  #lineStart = 0;
  #inIndentation = true;
  /** The column of the latest block key or dash, which is the parent of whatever value follows. */
  #parent = -1;
  /** The column at which a key on this line would have started. */
  #key: number | undefined;

  constructor(private readonly source: string) {}

  run(): Respacing {
    while (this.#at < this.source.length) {
      const start = this.#at;
      const character = this.source.charAt(start);
      const isBlank = ' \t\n'.includes(character);
      this.#inIndentation = character === '\n' || (isBlank && this.#inIndentation);
      if (isBlank) this.#blank(character);
      else if (character === '#') this.#comment();
      else if (this.#brackets.length > 0 || !this.#blockIndicator(character)) this.#token(character);
      const isQuote = character === '"' || character === "'";
      if (isQuote && !CLOSED.test(this.source.slice(start, this.#at))) return { edits: this.#edits, unclosed: start };
    }
    return { edits: this.#edits, unclosed: this.#brackets.at(-1) };
  }

  #blank(character: string): void {
    const inFlow = this.#brackets.length > 0;
    if (character === '\n' && inFlow) this.#indentAfter(this.#at);
    else if (character === '\n') [this.#lineStart, this.#key] = [this.#at + 1, undefined];
    else if (character === '\t' && (inFlow || !this.#inIndentation)) this.#edit(this.#at, 1, ' ');
    this.#at += 1;
  }

  #comment(): void {
    if (/[^ \t\n]/.test(this.source.charAt(this.#at - 1))) this.#edit(this.#at, 0, ' ');
    this.#take(/[^\n]*/y);
  }

  #blockIndicator(character: string): boolean {
    const start = this.#at;
    const column = start - this.#lineStart;
    if (this.#take(INDICATOR)) {
      [this.#parent, this.#key] = [character === ':' ? (this.#key ?? column) : column, undefined];
    } else if (this.#take(/[|>][-+\d]*/y)) {
      if (column === this.#parent) this.#edit(start, 0, ' ');
      if (this.source[this.#at] === '#') this.#comment();
      this.#take(/[^\n]*/y);
      this.#skipDeeperLines(/\n( *)([^\n]*)/y);
    } else if (column > 0 || !this.#take(/---(?=\s)|%[^\n]*/y)) {
      this.#key ??= column;
      return false;
    }
    return true;
  }

  #token(character: string): void {
    const start = this.#at;
    const inFlow = this.#brackets.length > 0;
    if (this.#take(inFlow ? /[[\]{},:?]/y : /[[{]/y)) {
      if ('[{'.includes(character)) this.#brackets.push(start);
      if (']}'.includes(character)) this.#brackets.pop();
    } else if (this.#take(PROPERTY)) {
      if (character !== '!' && this.source[this.#at] === ':') this.#edit(this.#at, 0, ' ');
    } else if (inFlow && this.#take(/-(?=[,\]}])/y)) {
      this.#edit(start, 1, '"-"');
    } else if (this.#take(QUOTED) || (inFlow && this.#take(FLOW_PLAIN))) {
      for (let at = start; at < this.#at; at += 1) if (this.source[at] === '\n') this.#indentAfter(at);
    } else if (this.#take(BLOCK_PLAIN)) {
      this.#skipDeeperLines(/\n( *)(?![ \t]*#)([^\n]*)/y);
    } else {
      this.#at += 1;
    }
  }

  /** Passes over the remaining lines of a block scalar or a plain one, where quotes and brackets are only text. */
  #skipDeeperLines(line: RegExp): void {
    for (;;) {
      line.lastIndex = this.#at;
      const [whole, indent = '', rest] = line.exec(this.source) ?? [];
      if (whole === undefined || (rest !== '' && indent.length <= this.#parent)) return;
      this.#at += whole.length;
    }
  }

  #indentAfter(lineBreak: number): void {
    let indent = 0;
    while (this.source[lineBreak + 1 + indent] === ' ') indent += 1;
    if (indent <= this.#parent) this.#edit(lineBreak + 1, 0, ' '.repeat(this.#parent + 1 - indent));
  }

  #edit(at: number, length: number, text: string): void {
    this.#edits.push({ at, length, text });
  }

  #take(pattern: RegExp): boolean {
    pattern.lastIndex = this.#at;
    if (!pattern.test(this.source)) return false;
    this.#at = pattern.lastIndex;
    return true;
  }
}
