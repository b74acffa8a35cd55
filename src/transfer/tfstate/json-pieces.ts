import { randomBytes } from 'node:crypto';
import { messageOf } from '../../base/failure.js';
import { isRecord, MAX_DEPTH, Malformed } from './resource.js';

/** Each module takes two levels. */
const MAX_OUTLINE_DEPTH = 2 * MAX_DEPTH + 8;
const MAX_KEY_LENGTH = 32;
/** A generous guess at the heap that parsed JSON takes for each character of its text. */
const HEAP_PER_CHARACTER = 4;
const [NEWLINE, QUOTE, BACKSLASH, OPEN_LIST, CLOSE_LIST, OPEN_MAP, CLOSE_MAP] = Buffer.from('\n"\\[]{}');

export interface PieceRules {
  /** Matches the path of a list or a map whose objects are pieces. A path has `/KEY` or `/*` for each level. */
  readonly within: RegExp;
  /** What is kept in place of a piece. */
  shrink(piece: Record<string, unknown>, path: string): unknown;
  /** Told how much heap the text that waits to be parsed will take. It may throw. */
  reserve(bytes: number): void;
}

/** Holds no part of the text, which may be secret. */
export class NotJson extends Error {
  constructor(
    readonly line: number | undefined,
    /** Whether a whole value came before the fault. */
    readonly trailing = false,
  ) {
    super('the text is not JSON');
  }
}

/**
 * Reads a JSON object that is too large to hold. Its bulk is in pieces, and each is parsed and shrunk as soon as it
 * has arrived. The outline around them is parsed at the end. JSON.parse judges all the syntax, and does the work far
 * faster than a streaming parser would.
 */
export class PieceReader {
  readonly #rules: PieceRules;
  readonly #marker = randomBytes(8).toString('hex');
  readonly #pieces: unknown[] = [];
  readonly #linesCut: number[] = [];
  /** As bytes, since a slice of a string would keep its whole chunk alive. */
  readonly #outline: Buffer[] = [];
  #outlineLength = 0;
  /** The lists and maps of the outline that are open. */
  readonly #open: { readonly path: string; readonly isList: boolean }[] = [];
  #piece: { text: string; depth: number; readonly line: number } | undefined;
  #key = '';
  #inString = false;
  #escaped = false;
  #line = 1;
  #ended = false;

  constructor(rules: PieceRules) {
    this.#rules = rules;
  }

  write(text: string): void {
    let outline = '';
    let from = 0;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (this.#inString) this.#readString(code);
      else if (code === NEWLINE) this.#line++;
      else if (this.#ended && text.charAt(at).trim() !== '') throw new NotJson(this.#line, true);
      else if (code === QUOTE) {
        this.#inString = true;
        this.#key = '';
      } else if (code === OPEN_MAP || code === OPEN_LIST) {
        if (!this.#opensPiece(code === OPEN_LIST)) continue;
        outline += text.slice(from, at);
        from = at;
      } else if ((code === CLOSE_MAP || code === CLOSE_LIST) && this.#closesPiece()) {
        outline += this.#finishPiece(text.slice(from, at + 1));
        from = at + 1;
      }
    }
    if (this.#piece) this.#piece.text += text.slice(from);
    else outline += text.slice(from);
    this.#outline.push(Buffer.from(outline));
    this.#outlineLength += outline.length;
    this.#rules.reserve((this.#outlineLength + (this.#piece?.text.length ?? 0)) * HEAP_PER_CHARACTER);
  }

  end(): unknown {
    if (this.#piece) parse(this.#piece.text, (before) => (this.#piece?.line ?? 1) + linesIn(before));
    // A line of the outline is further down in the file by all the lines of the pieces before it.
    const lineAfter = (before: string): number =>
      this.#linesCut
        .slice(0, before.split(this.#marker).length - 1)
        .reduce((sum, lines) => sum + lines, 1 + linesIn(before));
    return parse(Buffer.concat(this.#outline).toString(), lineAfter, (_, value) =>
      isRecord(value) && this.#marker in value ? this.#pieces[Number(value[this.#marker])] : value,
    );
  }

  #readString(code: number): void {
    if (code === QUOTE && !this.#escaped) this.#inString = false;
    else if (!this.#piece && this.#key.length < MAX_KEY_LENGTH) this.#key += String.fromCharCode(code);
    this.#escaped = code === BACKSLASH && !this.#escaped;
  }

  #opensPiece(isList: boolean): boolean {
    if (this.#piece) {
      this.#piece.depth++;
      return false;
    }
    const parent = this.#open.at(-1);
    if (parent && !isList && this.#rules.within.test(parent.path)) {
      this.#piece = { text: '', depth: 1, line: this.#line };
      return true;
    }
    const path = parent ? `${parent.path}/${parent.isList ? '*' : this.#key}` : '';
    if (this.#open.push({ path, isList }) <= MAX_OUTLINE_DEPTH) return false;
    throw new Malformed(`its modules or outputs nest past the limit of ${MAX_DEPTH} levels`);
  }

  #closesPiece(): boolean {
    if (this.#piece) return --this.#piece.depth === 0;
    this.#open.pop();
    this.#ended = this.#open.length === 0;
    return false;
  }

  /** Gives what stands for the piece in the outline. */
  #finishPiece(rest: string): string {
    const { text = '', line = 1 } = this.#piece ?? {};
    this.#piece = undefined;
    const kept = this.#rules.shrink(
      parse(text + rest, (before) => line + linesIn(before)),
      this.#open.at(-1)?.path ?? '',
    );
    this.#linesCut.push(this.#line - line);
    return `{"${this.#marker}":${this.#pieces.push(kept) - 1}}`;
  }
}

/** Only the position is taken from the parser's message, whose other words may be the text's. */
function parse(
  text: string,
  lineAfter: (before: string) => number,
  revive?: (key: string, value: unknown) => unknown,
): Record<string, unknown> {
  try {
    return JSON.parse(text, revive);
  } catch (error) {
    const position = / JSON at position (\d+)(?: \(line \d+ column \d+\))?$/.exec(messageOf(error))?.[1];
    throw new NotJson(position === undefined ? undefined : lineAfter(text.slice(0, Number(position))));
  }
}

function linesIn(text: string): number {
  let lines = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) lines++;
  return lines;
}
