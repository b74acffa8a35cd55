import { Buffer, isUtf8 } from 'node:buffer';
import type { DocumentEvent } from 'js-yaml';
import { quoted } from '../../base/text/one-line.js';
import { Refusal, type Remark, type YamlNode } from './node.js';
import { type Meaning, readPlainScalar } from './plain-scalar.js';

const CORE = 'tag:yaml.org,2002:';

/** Tags that ask for a Ruby class, which Puppet refuses to load. */
const RUBY_CLASS = /^!(?:ruby\/|!?set$)/;

/** Ruby's own maps, lists and text, and subclasses of them such as those of Rails, which hold nothing but plain data. */
const PLAIN_DATA =
  /^!ruby\/(?:(?:string|sym|symbol|hash|hash-with-ivars|array)(?::.*)?|object:(?:Hash|ActionController::Parameters))$/;

/** Where such an object has instance variables, Ruby writes a map with the data under one key. */
const WRAPPERS: readonly (readonly [tag: RegExp, key: string])[] = [
  [/^!ruby\/hash-with-ivars/, 'elements'],
  [/^!ruby\/object:ActionController::Parameters$/, 'parameters'],
  [/^!ruby\/array:/, 'internal'],
  [/^!(?:ruby\/string|str)(?::|$)/, 'str'],
];

const IGNORED_TAG: Remark = {
  message: 'Puppet takes the word that starts with "!" for a YAML tag and drops it',
  mend: 'put the value in quotes if the word is part of it, or remove the tag',
};

/** A tag with its handle resolved. YAML's own come out in their short form, such as `!!str`. */
export function resolveTag(written: string, directives: DocumentEvent['directives'], at: number): string {
  const handle = /^!(?:[\w-]*!)?/.exec(written)?.[0] ?? '!';
  let prefix = handle === '!!' ? CORE : handle;
  for (const directive of directives)
    if (directive.kind === 'tag' && directive.handle === handle) prefix = directive.prefix;
  const full = written.startsWith('!<') ? written.slice(2, -1) : prefix + written.slice(handle.length);
  const tag = full.startsWith(CORE) ? `!!${full.slice(CORE.length)}` : full;
  if (!RUBY_CLASS.test(tag) || PLAIN_DATA.test(tag)) return tag;
  const message = `the tag ${quoted(tag)} asks for a Ruby object, which Puppet does not load`;
  throw new Refusal({ message, mend: 'remove the tag and write plain lists, maps and scalars' }, at);
}

/** The data in a tagged map: the map itself, unless Ruby wrote it around the data. */
export function unwrapRubyObject(tag: string, map: YamlNode): YamlNode {
  const [, key] = WRAPPERS.find(([pattern]) => pattern.test(tag)) ?? [];
  const data = key === undefined ? map : map.entries?.get(key)?.node;
  if (data) return data;
  const message = `the map tagged ${quoted(tag)} lacks the key "${key}", under which Ruby keeps its data`;
  throw new Refusal({ message, mend: 'remove the tag' }, map.at);
}

/** What Psych makes of a tagged scalar. Most tags only cancel the quotes: `!!int "1"` and `!other "1"` are both 1. */
export function readTaggedScalar(tag: string, text: string, at: number): Meaning {
  if (/^!(?:!str$|(?:str|ruby\/(?:string|sym|symbol))(?::|$))/.test(tag)) return { value: text };
  if (tag === '!!binary' || tag === '!binary') return { value: readBinary(text, at) };
  const meaning = readPlainScalar(text, false);
  if (tag === '!!float' || tag === '!float') return { value: readFloat(meaning, at) };
  if (/^!(?:|!(?:int|bool|null|timestamp|merge))$/.test(tag)) return meaning;
  return { value: meaning.value, surprise: IGNORED_TAG };
}

function readBinary(base64: string, at: number): string {
  const bytes = Buffer.from(base64.replace(/[^A-Za-z\d+/=]/g, ''), 'base64');
  if (isUtf8(bytes)) return bytes.toString();
  const fix = 'remove the tag, and decode the Base64 text in the manifest with Binary()';
  throw new Refusal({ message: 'the binary value is not UTF-8 text', mend: fix }, at);
}

function readFloat({ value }: Meaning, at: number): number {
  if (typeof value === 'number' || typeof value === 'bigint') return Number(value);
  if (typeof value === 'string' && /^ *[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)? *$/i.test(value)) return Number(value);
  throw new Refusal({ message: 'the value tagged as a float is not a number', mend: 'remove the tag' }, at);
}
