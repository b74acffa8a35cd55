import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import { isList, isMap, type Value } from '../../src/documents/yaml/value.js';

const SCRIPT = fileURLToPath(new URL('fixtures/read.rb', import.meta.url));

/** `error` is the class of what Ruby raised. */
export type RubyReading = { value: Value; error?: undefined } | { value?: undefined; error: string };

/**
 * What Psych makes of each document with Puppet's settings, all in one process. Symbols come back as their names.
 * `jruby` is the engine inside puppetserver.
 */
export function readWithRuby(
  documents: readonly (string | Uint8Array)[],
  engine: 'ruby' | 'jruby' = 'ruby',
): RubyReading[] {
  const input = JSON.stringify(documents.map((document) => Buffer.from(document).toString('base64')));
  const flags = engine === 'jruby' ? ['--dev'] : [];
  const output = execFileSync(engine, [...flags, SCRIPT], { input, encoding: 'utf8', maxBuffer: 2 ** 28 });
  return JSON.parse(output).map((result) => (result.error ? result : { value: untyped(result.value) }));
}

function untyped(typed): Value {
  if (Array.isArray(typed)) return typed.map(untyped);
  if (typed === null || typeof typed === 'boolean') return typed;
  if (typed.map) return new Map(typed.map.map((pair) => pair.map(untyped)));
  if (typed.integer) return BigInt(typed.integer);
  return typed.float ? Buffer.from(typed.float, 'hex').readDoubleBE() : Buffer.from(typed.text, 'base64').toString();
}

/** Text that differs whenever types or order differ. tap's own comparisons ignore the order of a Map. */
export function spell(value: unknown): string {
  return inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null, breakLength: Infinity });
}

/** What the compiler acts on in an ENC document: classes with parameters, then the rest, each in order. */
export function catalogMeaning({ value, error }: RubyReading): string {
  if (!isMap(value)) return `unusable: ${error ?? 'not a map'}`;
  const written = value.get('classes') ?? [];
  const pairs = isList(written) ? written.map((name) => [name, null]) : [...(written as Map<string, Value>)];
  const classes = [...new Map(pairs.map(([name, given]) => [`${name}`.toLowerCase(), given]))];
  const hasParameters = ([, given]) => isMap(given) && given.size > 0;
  return spell({
    declared: classes.filter(hasParameters),
    included: classes.filter((pair) => !hasParameters(pair)).map(([name]) => name),
    parameters: value.get('parameters') ?? new Map(),
    environment: value.get('environment') ?? null,
  });
}
