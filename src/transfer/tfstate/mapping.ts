import { Failure } from '../../base/failure.js';
import { nearest } from '../../base/text/nearest.js';
import { quoted } from '../../base/text/one-line.js';
import { describeFinding } from '../../documents/finding.js';
import type { LineFinder } from '../../documents/types.js';
import { readYaml } from '../../documents/yaml/read.js';
import { isList, isMap, type Value } from '../../documents/yaml/value.js';
import { parsePath } from './attribute-path.js';
import { MACHINE_TYPES } from './machine-types.js';

/** What a mapping file says about a type. Every string but a filter's patterns is an attribute path. */
export interface Rules {
  readonly name?: readonly string[];
  readonly address?: readonly string[];
  readonly tags?: readonly string[];
  readonly groups?: readonly string[];
  readonly parameters?: ReadonlyMap<string, readonly string[]>;
  /** Patterns by path, or false to leave the whole type out. */
  readonly filter?: ReadonlyMap<string, readonly string[]> | false;
}

export interface Mapping {
  readonly defaults: Rules;
  readonly types: ReadonlyMap<string, Rules>;
}

export const NO_MAPPING: Mapping = { defaults: {}, types: new Map() };

type Place = readonly string[];

const PATH_FIELDS = ['name', 'address', 'tags', 'groups'] as const;

/** Throws an `invalid` Failure that names the line. A misspelt key is never passed over. */
export function readMapping(bytes: Uint8Array, label: string): Mapping {
  const reading = readYaml(bytes);
  if (reading.outcome === 'valid') return new MappingReader(label, reading.lineOf).read(reading.document);
  throw new Failure('invalid', reading.errors.map((error) => describeFinding(label, error)).join('. '));
}

class MappingReader {
  constructor(
    readonly label: string,
    readonly lineOf: LineFinder,
  ) {}

  read(root: Value): Mapping {
    const fields = this.#fields(root, [], ['version', 'defaults', 'types']);
    if (`${fields.get('version')}` !== '1') {
      throw this.#refusal(['version'], 'this release reads only version 1', 'write "version: 1"');
    }
    const defaults = this.#rules(fields.get('defaults'), ['defaults']);
    const types = new Map<string, Rules>();
    for (const [type, value] of this.#fields(fields.get('types'), ['types'])) {
      const rules = this.#rules(value, ['types', type]);
      if (!MACHINE_TYPES.has(type) && !rules.name) {
        const meant = nearest(type, MACHINE_TYPES.keys());
        const fix = meant ? `write ${meant}, or add "name"` : 'add "name", with the path of its name';
        throw this.#refusal(['types', type], 'the type is not built in, and has no name', fix);
      }
      types.set(type, rules);
    }
    return { defaults, types };
  }

  #rules(value: Value | undefined, place: Place): Rules {
    const fields = this.#fields(value, place, [...PATH_FIELDS, 'parameters', 'filter']);
    const rules: { -readonly [Key in keyof Rules]: Rules[Key] } = {};
    for (const key of PATH_FIELDS) if (fields.has(key)) rules[key] = this.#paths(fields.get(key), [...place, key]);
    const table = (key: string, read: (item: Value, at: Place) => string[]): Map<string, string[]> => {
      const entries = [...this.#fields(fields.get(key), [...place, key])];
      return new Map(entries.map(([name, item]) => [name, read(item, [...place, key, name])]));
    };
    rules.parameters = table('parameters', (item, at) => this.#paths(item, at));
    if (fields.has('filter')) {
      rules.filter = fields.get('filter') !== false && table('filter', (item, at) => this.#patterns(item, at));
    }
    return rules;
  }

  #paths(value: Value | undefined, place: Place): string[] {
    return (isList(value) ? value : [value]).map((path) => {
      if (typeof path === 'string' && parsePath(path)) return path;
      throw this.#refusal(place, 'this is not an attribute path', 'write one such as disk.0.size or tags["a b"]');
    });
  }

  #patterns(value: Value, place: Place): string[] {
    this.#paths(place.at(-1), place);
    return (isList(value) ? value : [value]).map((pattern) => {
      if (typeof pattern !== 'object' && typeof pattern !== 'number') return `${pattern}`;
      throw this.#refusal(place, 'this is not a pattern', 'write text in quotes, such as "web*" or "!stopped"');
    });
  }

  #fields(value: Value | undefined, place: Place, known?: readonly string[]): Map<string, Value> {
    if (value === undefined || value === null) return new Map();
    if (!isMap(value)) throw this.#refusal(place, 'the value is not a map', 'write "name: value" lines');
    const fields = new Map([...value].map(([key, item]) => [`${key}`, item]));
    const unknown = [...fields.keys()].find((key) => known && !known.includes(key));
    if (unknown === undefined || !known) return fields;
    const fix = `write ${nearest(unknown, known) ?? `one of ${known.join(', ')}`}`;
    throw this.#refusal([...place, unknown], `the key ${quoted(unknown)} is unknown`, fix);
  }

  #refusal(place: Place, message: string, fix: string): Failure {
    const finding = { message, mend: fix, path: place.join('.'), line: this.lineOf(place) };
    return new Failure('invalid', describeFinding(this.label, finding));
  }
}
