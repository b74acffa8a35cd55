import { type Attributes, isRecord, MAX_DEPTH, memberOf, membersOf, SENSITIVE } from './resource.js';
import { Secrets } from './secrets.js';

/** The sensitive places in a value: all of it, or those in some of its members. */
export type Marks = true | Map<string, Marks>;

/** Attributes that a provider fills from another. Terraform does not carry the marks over. */
const ECHOES: ReadonlyMap<string, string> = new Map([
  ['output', 'input'],
  ['tags_all', 'tags'],
  ['all_tags', 'tags'],
  ['effective_labels', 'labels'],
  ['terraform_labels', 'labels'],
  ['all_metadata', 'metadata'],
]);

/** The configuration sets these, so Terraform marks them when they are secret. A match with a password is chance. */
const ARGUMENTS: ReadonlySet<string> = new Set(
  `name display_name hostname inventory_hostname label initialization
  tags labels metadata groups variables vars input`.split(/\s+/),
);

/** Where a machine's own password is. A weak one is a word that turns up by chance, so it is not followed elsewhere. */
const PASSWORD = /pass(word)?$|^initialization$/;

export interface Concealed {
  readonly attributes: Attributes;
  /** The secrets that the resource also holds unmarked. From there they reach others with no mark either. */
  readonly unmarked: readonly unknown[];
}

/** A version 4 state lists sensitive paths, each step being a name or a typed index. */
export function marksInState(paths: unknown): Marks {
  const mark = (marks: Marks | undefined, steps: readonly unknown[], depth: number): Marks => {
    if (marks === true || depth >= Math.min(steps.length, MAX_DEPTH)) return true;
    const step = memberOf(steps[depth], 'value');
    const key = isRecord(step) ? step.value : step;
    // A member of a set is named by its own value, which cannot be told from a position.
    if (typeof key !== 'string' && typeof key !== 'number') return true;
    const below = marks ?? new Map<string, Marks>();
    return below.set(`${key}`, mark(below.get(`${key}`), steps, depth + 1));
  };
  return membersOf(paths).reduce<Marks>(
    (marks, [, path]) => mark(marks, Array.isArray(path) ? path : [], 0),
    new Map(),
  );
}

/** `terraform show -json` mirrors the attributes, with `true` at each sensitive place. */
export function marksInShowJson(mirror: unknown, depth = 0): Marks {
  if (mirror === true || depth > MAX_DEPTH) return true;
  const members = membersOf(mirror).map(([key, below]) => [key, marksInShowJson(below, depth + 1)] as const);
  return new Map(members.filter(([, marks]) => marks === true || marks.size > 0));
}

/**
 * A copy with SENSITIVE for every marked scalar, and for every repeat of one in the same resource.
 * Keys stay, so that a reader can tell what it lacks. A key may be secret too, so none is passed on without its value.
 */
export function conceal(attributes: Attributes, marks: Marks): Concealed {
  if (marks !== true && marks.size === 0) return { attributes, unmarked: [] };
  const secrets = new Secrets();
  const unmarked = new Set<unknown>();
  const passwords = new Set<unknown>();
  const marksOf = (name = ''): Marks | undefined => (marks === true ? true : marks.get(name));
  const members = Object.entries(attributes).map(([name, value]): [string, unknown] => {
    const marked = concealMarked(value, marksOf(name), (secret) => {
      secrets.add(secret);
      if (PASSWORD.test(name)) passwords.add(secret);
    });
    return [name, concealMarked(marked, marksOf(ECHOES.get(name)), (secret) => unmarked.add(secret))];
  });
  const concealed = members.map(([name, value]) => [
    name,
    ARGUMENTS.has(name) ? value : secrets.conceal(value, (secret) => passwords.has(secret) || unmarked.add(secret)),
  ]);
  return { attributes: Object.fromEntries(concealed), unmarked: [...unmarked] };
}

function concealMarked(value: unknown, marks: Marks | undefined, found: (secret: unknown) => void, depth = 0): unknown {
  if (marks === undefined || value === null) return value;
  if (typeof value !== 'object') found(value);
  if (typeof value !== 'object' || depth > MAX_DEPTH) return SENSITIVE;
  const below = (member: unknown, own: Marks | undefined): unknown => concealMarked(member, own, found, depth + 1);
  if (isWrapper(value)) return { value: below(value.value, marks), type: SENSITIVE };
  if (Array.isArray(value)) {
    // A mark that leads to no item, as one into a set does, conceals them all.
    const all = marks === true || [...marks.keys()].some((key) => memberOf(value, key) === undefined);
    return value.map((item, at) => below(item, all ? true : marks.get(`${at}`)));
  }
  return Object.fromEntries(
    Object.entries(value).map(([key, member]) => [key, below(member, marks === true || marks.get(key))]),
  );
}

/** A raw state wraps an attribute of no fixed type with that type, and the marks pass over the wrapper. */
function isWrapper(value: object): value is { value: unknown } {
  if (!('value' in value && 'type' in value) || Object.keys(value).length !== 2) return false;
  const kind = Array.isArray(value.type) ? value.type[0] : value.type;
  return typeof kind === 'string' && /^(string|number|bool|object|map|list|set|tuple)$/.test(kind);
}
