import { Failure } from '../../base/failure.js';
import { isCertname } from '../../base/text/certname.js';
import { matchesGlob } from '../../base/text/glob.js';
import { fromJson } from '../../documents/yaml/json.js';
import type { Value } from '../../documents/yaml/value.js';
import { addressAmong } from './address.js';
import type { Selector } from './attribute-path.js';
import type { MachineType } from './machine-types.js';
import type { Rules } from './mapping.js';
import { type Attributes, MAX_DEPTH, membersOf, SENSITIVE, textOf } from './resource.js';
import { type Tags, tagsOf } from './tags.js';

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

  isTemplate(): boolean {
    const { template } = this.#type;
    return template !== undefined && textOf(this.#selector.select(this.#attributes, template)[0]) === 'true';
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

  /**
   * The name that the machine was given, which may be no certname. A mapping's names are each the user's choice, so
   * the first usable one is taken. Passing over a tag would be a guess at what the machine calls itself.
   */
  name({ domain }: Naming): string | undefined {
    const certname = this.#text('$tags.puppet_certname');
    if (certname !== undefined) return certname.toLowerCase();
    if (this.#rules.name) return this.#bestName(this.#rules.name, domain);
    return this.#bestName(['$tags.Name'], domain) ?? this.#bestName(this.#type.name, domain);
  }

  /** What else an inventory can call it, when the name that it was given is no certname. */
  fallbackName({ domain }: Naming): string | undefined {
    const paths = [...(this.#rules.name ?? ['$tags.Name']), ...this.#type.name];
    const readable = paths.filter((path) => !faultIn(this.#selector.select(this.#attributes, path), 0));
    const name = this.#bestName(readable, domain);
    return name !== undefined && isCertname(name) ? name : undefined;
  }

  address(naming: Naming): string | undefined {
    const { address, privateAddress = [] } = this.#type;
    const own = naming.address === 'public' ? [...address, ...privateAddress] : [...privateAddress, ...address];
    for (const path of this.#rules.address ?? own) {
      const found = addressAmong(this.#selector.select(this.#attributes, path).flat(), path.includes('*'));
      if (found !== undefined) return found;
    }
    return undefined;
  }

  /** Without those marked sensitive. */
  tags(): Map<string, string> {
    return new Map([...this.#tags].filter((tag): tag is [string, string] => tag[1] !== SENSITIVE));
  }

  /** Whether anything gives it a class or a group. */
  isTagged(): boolean {
    const paths = [
      '$tags.puppet_classes',
      '$tags.puppet_groups',
      ...(this.#rules.groups ?? []).map(({ path }) => path),
    ];
    return paths.some((path) => this.#selector.select(this.#attributes, path).length > 0);
  }

  /** The fields of a host document, not yet validated. */
  classification(): Map<string, Value> {
    const list = (path: string): string[] =>
      this.#texts(path)
        .flatMap((text) => text.split(','))
        .flatMap((word) => word.trim() || []);
    const parameters = new Map<string, Value>();
    for (const [name, rule] of this.#rules.parameters ?? []) {
      if ('constant' in rule) parameters.set(name, rule.constant);
      for (const path of 'paths' in rule ? rule.paths : []) {
        const found = parameters.has(name) ? [] : this.#copy(path);
        if (found.length > 0) parameters.set(name, fromJson(path.includes('*') ? found : found[0]));
      }
    }
    const mapped = (this.#rules.groups ?? []).flatMap(({ path, prefix }) => list(path).map((word) => prefix + word));
    return new Map<string, Value>([
      ['classes', list('$tags.puppet_classes')],
      ['parameters', parameters],
      ['environment', this.#text('$tags.puppet_environment') ?? null],
      ['groups', [...list('$tags.puppet_groups'), ...mapped]],
    ]);
  }

  /** The first name that is a certname, or failing that the first that is set. */
  #bestName(paths: readonly string[], domain: string | undefined): string | undefined {
    let unusable: string | undefined;
    for (const path of paths) {
      const text = this.#text(path);
      const name = (domain !== undefined && text?.includes('.') === false ? `${text}.${domain}` : text)?.toLowerCase();
      if (name !== undefined && isCertname(name)) return name;
      unusable ??= name;
    }
    return unusable;
  }

  #text(path: string): string | undefined {
    return this.#texts(path)[0]?.trim() || undefined;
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
  if (value === SENSITIVE)
    return 'is marked sensitive, or repeats a value that is; wrap it in nonsensitive(), or use another attribute';
  if (depth > MAX_DEPTH) return `nests past the limit of ${MAX_DEPTH} levels; map a part of it`;
  // JSON.parse has already rounded such a number.
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    return 'holds a number too large to copy exactly; map an attribute that has it as text';
  }
  return membersOf(value).reduce<string | undefined>((fault, [, item]) => fault ?? faultIn(item, depth + 1), undefined);
}
