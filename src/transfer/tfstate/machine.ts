import { isIP } from 'node:net';
import { Failure } from '../../base/failure.js';
import { matchesGlob } from '../../base/text/glob.js';
import { isLoopback } from '../../base/text/loopback.js';
import { fromJson } from '../../documents/yaml/json.js';
import type { Value } from '../../documents/yaml/value.js';
import type { Selector } from './attribute-path.js';
import type { MachineType } from './machine-types.js';
import type { Rules } from './mapping.js';
import { type Attributes, MAX_DEPTH, membersOf, SENSITIVE } from './resource.js';
import { type Tags, tagsOf, textOf } from './tags.js';

export interface Naming {
  /** Added to a name that has no dot. */
  readonly domain?: string;
  readonly address: 'public' | 'private';
}

/** Reads one machine by its type and the mapping's rules. A value that may not be copied is an `invalid` Failure. */
export class Machine {
  readonly #type: MachineType;
  readonly #rules: Rules;
  readonly #selector: Selector;
  readonly #tags: Tags;
  readonly #attributes: Attributes;

  constructor(attributes: Attributes, type: MachineType, rules: Rules, selector: Selector) {
    this.#type = type;
    this.#rules = rules;
    this.#selector = selector;
    this.#tags = tagsOf(attributes, { ...type, tags: rules.tags ?? type.tags }, selector);
    this.#attributes = { ...attributes, $tags: Object.fromEntries(this.#tags) };
  }

  /** The path of the first filter that the machine fails. */
  failedFilter(): string | undefined {
    return [...(this.#rules.filter || [])].find(([path, patterns]) => {
      const values = this.#texts(path);
      const fits = (pattern: string): boolean => values.some((value) => matchesGlob(pattern, value));
      const wanted = patterns.filter((pattern) => !pattern.startsWith('!'));
      const barred = patterns.some((pattern) => pattern.startsWith('!') && fits(pattern.slice(1)));
      return barred || (wanted.length > 0 && !wanted.some(fits));
    })?.[0];
  }

  name({ domain }: Naming): string | undefined {
    const certname = this.#first(['$tags.puppet_certname']);
    const name = certname ?? this.#first(this.#rules.name ?? ['$tags.Name', ...this.#type.name]);
    const qualifies = certname === undefined && domain !== undefined && name?.includes('.') === false;
    return (qualifies ? `${name}.${domain}` : name)?.toLowerCase();
  }

  address(naming: Naming): string | undefined {
    const { address, privateAddress = [] } = this.#type;
    const own = naming.address === 'public' ? [...address, ...privateAddress] : [...privateAddress, ...address];
    const candidates = (this.#rules.address ?? own).flatMap((path) =>
      this.#selector
        .select(this.#attributes, path)
        .flat()
        .map((value) => textOf(value)?.replace(/\/\d+$/, '') ?? '')
        // A guest agent lists every interface, and starts with those that nobody else can reach.
        .filter(
          (text) => !path.includes('*') || (isIP(text) && !isLoopback(text) && !/^(fe80:|169\.254\.)/i.test(text)),
        ),
    );
    return candidates.find((text) => isIP(text) || /^\w[\w.-]*$/.test(text));
  }

  /** Without those marked sensitive. */
  tags(): Map<string, string> {
    return new Map([...this.#tags].filter((tag): tag is [string, string] => tag[1] !== SENSITIVE));
  }

  /** Whether anything gives it a class or a group. */
  isTagged(): boolean {
    const paths = ['$tags.puppet_classes', '$tags.puppet_groups', ...(this.#rules.groups ?? [])];
    return paths.some((path) => this.#selector.select(this.#attributes, path).length > 0);
  }

  /** The fields of a host document, not yet validated. */
  classification(): Map<string, Value> {
    const list = (paths: readonly string[]): string[] =>
      paths
        .flatMap((path) => this.#texts(path).flatMap((text) => text.split(',')))
        .flatMap((word) => word.trim() || []);
    const parameters = new Map<string, Value>();
    for (const [name, paths] of this.#rules.parameters ?? []) {
      for (const path of paths) {
        const found = parameters.has(name) ? [] : this.#copy(path);
        if (found.length > 0) parameters.set(name, fromJson(path.includes('*') ? found : found[0]));
      }
    }
    return new Map<string, Value>([
      ['classes', list(['$tags.puppet_classes'])],
      ['parameters', parameters],
      ['environment', this.#first(['$tags.puppet_environment']) ?? null],
      ['groups', list(['$tags.puppet_groups', ...(this.#rules.groups ?? [])])],
    ]);
  }

  #first(paths: readonly string[]): string | undefined {
    for (const path of paths) {
      const text = this.#texts(path)[0]?.trim();
      if (text) return text;
    }
    return undefined;
  }

  #texts(path: string): string[] {
    return this.#copy(path)
      .flat()
      .flatMap((value) => textOf(value) ?? []);
  }

  #copy(path: string): unknown[] {
    const found = this.#selector.select(this.#attributes, path);
    const fault = faultIn(found, 0);
    if (fault) throw new Failure('invalid', `${path.replace('$tags.', 'the tag ')} ${fault}`);
    return found;
  }
}

function faultIn(value: unknown, depth: number): string | undefined {
  if (value === SENSITIVE) return 'is marked sensitive; wrap it in nonsensitive(), or use another attribute';
  if (depth > MAX_DEPTH) return `nests past the limit of ${MAX_DEPTH} levels; map a part of it`;
  // JSON.parse has already rounded such a number.
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    return 'holds a number too large to copy exactly; map an attribute that has it as text';
  }
  return membersOf(value).reduce<string | undefined>((fault, [, item]) => fault ?? faultIn(item, depth + 1), undefined);
}
