import { Failure } from '../../base/failure.js';

/** A scalar is its text, and a `${substitution}` is left as written. */
export type Hocon = string | Hocon[] | HoconObject;
export type HoconObject = Map<string, Hocon>;

export interface HoconFile {
  readonly root: HoconObject;
  /** Where a member can be added: before the closing brace, if the file is wrapped in braces. */
  readonly end: number;
  /** Whether an `include` was passed over. */
  readonly includes: boolean;
}

const MAX_DEPTH = 64;
const BLANK = /(?:[\s\ufeff]|(?:#|\/\/)[^\n]*)*/y;
const SPACES = /[^\S\n]*/y;
const WORD = /"""[\s\S]*?"{3,}|"(?:[^"\\\n]|\\.)*"|\$\{[^}\n]*\}|(?:[^\s"{}[\]:=,#+$/]|\/(?!\/))+/y;
const INCLUDE = /include[^\S\n]+(?:\w+\(\s*)*"[^"\n]*"[ )]*/y;
const SEPARATOR = /\+=|[:=]|(?=\{)/y;

/** Reads the format of puppetserver's conf.d, as far as `setup` needs it. */
export function readHocon(path: string, text: string): HoconFile {
  return new Reader(path, text).file();
}

export function valueAt(value: Hocon | undefined, ...keys: readonly string[]): Hocon | undefined {
  return keys.reduce((inner, key) => (inner instanceof Map ? inner.get(key) : undefined), value);
}

export function textAt(value: Hocon | undefined, ...keys: readonly string[]): string | undefined {
  const found = valueAt(value, ...keys);
  return typeof found === 'string' ? found : undefined;
}

/** One value stands for a list of one, and nothing for an empty list. */
export function listAt(value: Hocon | undefined, ...keys: readonly string[]): Hocon[] {
  return [valueAt(value, ...keys) ?? []].flat();
}

export function renderHocon(value: Hocon): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(renderHocon).join(', ')}]`;
  const key = (name: string): string => (/^[\w-]+$/.test(name) ? name : JSON.stringify(name));
  return `{ ${[...value].map(([name, inner]) => `${key(name)}: ${renderHocon(inner)}`).join(', ')} }`;
}

class Reader {
  readonly #path: string;
  readonly #text: string;
  #at = 0;
  #includes = false;

  constructor(path: string, text: string) {
    this.#path = path;
    this.#text = text;
  }

  file(): HoconFile {
    this.#take(BLANK);
    const braced = this.#take(/\{/y) !== undefined;
    const root = this.#members(braced ? /\}/y : /$/y, 0);
    const end = braced ? this.#at - 1 : this.#at;
    this.#take(BLANK);
    if (this.#at < this.#text.length) this.#fail();
    return { root, end, includes: this.#includes };
  }

  #members(close: RegExp, depth: number): HoconObject {
    const object: HoconObject = new Map();
    this.#each(close, () => {
      if (this.#take(INCLUDE) !== undefined) {
        this.#includes = true;
        return;
      }
      const keys = this.#keys();
      this.#take(BLANK);
      const separator = this.#take(SEPARATOR) ?? this.#fail();
      this.#take(BLANK);
      const value = this.#value(depth + keys.length);
      const whole = separator === '+=' ? [...listAt(object, ...keys), value] : value;
      merge(
        object,
        keys.reduceRight<Hocon>((inner, key) => new Map([[key, inner]]), whole),
      );
    });
    return object;
  }

  #value(depth: number): Hocon {
    if (depth > MAX_DEPTH) this.#fail();
    if (this.#take(/\{/y) !== undefined) return this.#members(/\}/y, depth);
    if (this.#take(/\[/y) === undefined) return this.#words().map(this.#unquote).join('').trim();
    const items: Hocon[] = [];
    this.#each(/\]/y, () => items.push(this.#value(depth + 1)));
    return items;
  }

  #each(close: RegExp, read: () => void): void {
    for (this.#take(BLANK); this.#take(close) === undefined; this.#take(BLANK)) {
      read();
      this.#take(BLANK);
      this.#take(/,/y);
    }
  }

  /** A dot divides keys unless it is in quotes. */
  #keys(): string[] {
    const parts = this.#words().map((word) =>
      word.startsWith('"') ? this.#unquote(word) : word.replaceAll('.', '\n'),
    );
    return parts.join('').trim().split('\n');
  }

  /** The words up to the end of a value, and the spaces between them. */
  #words(): string[] {
    const words: string[] = [];
    for (let word = this.#take(WORD); word !== undefined; word = this.#take(WORD)) {
      words.push(word, this.#take(SPACES) ?? '');
    }
    return words.length > 0 ? words : this.#fail();
  }

  readonly #unquote = (word: string): string => {
    if (word.startsWith('"""')) return word.slice(3, -3);
    try {
      return word.startsWith('"') ? JSON.parse(word) : word;
    } catch {
      return this.#fail();
    }
  };

  #take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    const found = pattern.exec(this.#text)?.[0];
    this.#at += found?.length ?? 0;
    return found;
  }

  #fail(): never {
    const line = this.#text.slice(0, this.#at).split('\n').length;
    const fix = 'correct it, or write it with plain keys, lists and quoted text';
    throw new Failure('usage', `${this.#path} line ${line}: this cannot be read as HOCON; ${fix}`);
  }
}

function merge(into: HoconObject, from: Hocon): void {
  if (!(from instanceof Map)) return;
  for (const [key, value] of from) {
    const earlier = into.get(key);
    if (earlier instanceof Map && value instanceof Map) merge(earlier, value);
    else into.set(key, value);
  }
}
