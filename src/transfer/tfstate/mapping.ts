import { Failure } from '../../base/failure.js';
import { decodeText } from '../../base/text/decode.js';
import { nearest } from '../../base/text/nearest.js';
import { quoted } from '../../base/text/one-line.js';
import { wrappingOf } from '../../base/text/wrapping.js';
import { describeFinding } from '../../documents/finding.js';
import { isGroupName } from '../../documents/group-name.js';
import type { LineFinder } from '../../documents/types.js';
import { readYaml } from '../../documents/yaml/read.js';
import { isList, isMap, type Value } from '../../documents/yaml/value.js';
import { parsePath } from './attribute-path.js';
import { MACHINE_TYPES } from './machine-types.js';

/** Each value at the path is a group's name, once the prefix is put before it. */
export interface GroupRule {
  readonly path: string;
  readonly prefix: string;
}

/** The paths of which the first that is set gives the value, or the value itself. */
export type ParameterRule = { readonly paths: readonly string[] } | { readonly constant: Value };

/** What a mapping file says about a type. A name, an address and tags are lists of attribute paths. */
export interface Rules {
  readonly name?: readonly string[];
  readonly address?: readonly string[];
  readonly tags?: readonly string[];
  readonly groups?: readonly GroupRule[];
  readonly parameters?: ReadonlyMap<string, ParameterRule>;
  /** Patterns by path, or false to leave the whole type out. */
  readonly filter?: ReadonlyMap<string, readonly string[]> | false;
}

export interface Mapping {
  readonly defaults: Rules;
  readonly types: ReadonlyMap<string, Rules>;
}

export const NO_MAPPING: Mapping = { defaults: {}, types: new Map() };

type Place = readonly string[];

const PATH_FIELDS = ['name', 'address', 'tags'] as const;

export function rulesFor(type: string, { defaults, types }: Mapping): Rules {
  const own = types.get(type);
  return { ...defaults, ...own, parameters: new Map([...(defaults.parameters ?? []), ...(own?.parameters ?? [])]) };
}

/** The paths of each value that the mapping reads. */
export function valuePathsIn({ defaults, types }: Mapping): (readonly string[])[] {
  return [defaults, ...types.values()].flatMap(({ name = [], address = [], tags = [], groups = [], parameters }) => [
    name,
    address,
    tags,
    groups.map(({ path }) => path),
    ...[...(parameters?.values() ?? [])].map((rule) => ('paths' in rule ? rule.paths : [])),
  ]);
}

/** Throws an `invalid` Failure that names the line. A misspelt key is never passed over. */
export function readMapping(bytes: Uint8Array, label: string): Mapping {
  const wrapping = wrappingOf(decodeText(bytes).text);
  if (wrapping) throw new Failure('invalid', `${label} ${wrapping.cause}; ${wrapping.fix}`);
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
    const fields = this.#fields(value, place, [...PATH_FIELDS, 'groups', 'parameters', 'constants', 'filter']);
    const rules: { -readonly [Key in keyof Rules]: Rules[Key] } = {};
    for (const key of PATH_FIELDS) if (fields.has(key)) rules[key] = this.#paths(fields.get(key), [...place, key]);
    if (fields.has('groups')) rules.groups = this.#groups(fields.get('groups'), [...place, 'groups']);
    const table = <Rule>(key: string, read: (item: Value, at: Place) => Rule): Map<string, Rule> => {
      const entries = [...this.#fields(fields.get(key), [...place, key])];
      return new Map(entries.map(([name, item]) => [name, read(item, [...place, key, name])]));
    };
    const parameters = table('parameters', (item, at) => ({ paths: this.#paths(item, at) }));
    const constants = table('constants', (constant, at) => {
      if (!parameters.has(at.at(-1) ?? '')) return { constant };
      throw this.#refusal(at, 'the name is under "parameters" too', 'remove one of the two');
    });
    rules.parameters = new Map<string, ParameterRule>([...parameters, ...constants]);
    if (fields.has('filter')) {
      rules.filter = fields.get('filter') !== false && table('filter', (item, at) => this.#patterns(item, at));
    }
    return rules;
  }

  #groups(value: Value | undefined, place: Place): GroupRule[] {
    return (isList(value) ? value : [value]).flatMap((item) => {
      if (!isMap(item)) return this.#paths(item, place).map((path) => ({ path, prefix: '' }));
      const fields = this.#fields(item, place, ['path', 'prefix']);
      const prefix = fields.get('prefix') ?? '';
      if (typeof prefix !== 'string' || !isGroupName(`${prefix}a`)) {
        throw this.#refusal(place, "the prefix cannot start a group's name", 'write one such as zone_');
      }
      return this.#paths(fields.get('path'), place).map((path) => ({ path, prefix }));
    });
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
