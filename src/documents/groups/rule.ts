/** What a rule can read beside the name. */
export const SOURCES = ['facts', 'certificate'] as const;
export type Source = (typeof SOURCES)[number];

/** What a source said about one node. With neither `data` nor `failure`, it has nothing on the node yet. */
export interface Found {
  /** Equal only while the rest is. */
  readonly version: string;
  readonly data?: unknown;
  /** The cause and the fix. */
  readonly failure?: string;
  /** Set when `data` is only a part: which paths it cannot tell about, and the cause and the fix. */
  readonly gap?: { readonly at: (path: readonly string[]) => boolean; readonly why: string };
  /** The failure or the gap is only in what this service remembers. The node's own lookup would bring the rest. */
  readonly isRemembered?: boolean;
  /** Where the data came from, for an explanation. */
  readonly note?: string;
}

export const NOT_YET: Found = { version: 'none' };

/** A node as rules see it. A source that has not been asked is absent. */
export interface Candidate {
  readonly name: string;
  readonly facts?: Found | undefined;
  readonly certificate?: Found | undefined;
}

export interface Comparison {
  readonly op: 'compare';
  readonly source: Source | 'name';
  readonly path: readonly string[];
  readonly accepts: (value: string | number | boolean) => boolean;
  /** Texts that every name it accepts contains. */
  readonly literals: readonly string[];
  /** The names that it accepts, when a glob says exactly which. */
  readonly glob?: string | undefined;
  /** The size of its regular expression, if it has one. */
  readonly steps?: number | undefined;
  readonly text: string;
}

export type Rule =
  | Comparison
  | { readonly op: 'and' | 'or'; readonly rules: readonly Rule[] }
  | { readonly op: 'not'; readonly rule: Rule };

/** True or false, or else the sources without which it cannot be told. */
export type Verdict = boolean | Source | 'both';

/**
 * Three-valued, so that a source is wanted only when it could change the result. Negation is carried down to the
 * comparisons: a node with no facts yet fails "not Windows" just as it fails "Windows".
 */
export function judge(rule: Rule, node: Candidate, negated = false): Verdict {
  if (rule.op === 'compare') return compare(rule, node, negated);
  if (rule.op === 'not') return judge(rule.rule, node, !negated);
  const decisive = (rule.op === 'or') !== negated;
  let verdict: Verdict = !decisive;
  for (const part of rule.rules) {
    const next = judge(part, node, negated);
    if (next === decisive) return decisive;
    if (typeof next === 'string') verdict = typeof verdict === 'string' && verdict !== next ? 'both' : next;
  }
  return verdict;
}

function compare({ source, path, accepts }: Comparison, node: Candidate, negated: boolean): Verdict {
  if (source === 'name') return accepts(node.name) !== negated;
  const found = node[source];
  if (!canTell(found, path)) return source;
  if (found.data === undefined) return false;
  const value = scalarAt(found.data, path);
  return (value !== undefined && accepts(value)) !== negated;
}

/** What a comparison finds in a node, as text. It has the same verdict for all nodes that give the same. */
export function seenBy({ source, path }: Comparison, node: Candidate): string {
  if (source === 'name') return node.name;
  const found = node[source];
  if (!canTell(found, path)) return 'unknown';
  if (found.data === undefined) return 'nothing yet';
  const value = scalarAt(found.data, path);
  return `${typeof value} ${value}`;
}

function canTell(found: Found | undefined, path: readonly string[]): found is Found {
  return found !== undefined && found.failure === undefined && !found.gap?.at(path);
}

/** All that a comparison can see at a path: a list, a map and null are as good as nothing. */
export function scalarAt(data: unknown, path: readonly string[]): string | number | boolean | undefined {
  let value = data;
  for (const step of path) {
    const holds =
      typeof value === 'object' && value !== null && Object.prototype.propertyIsEnumerable.call(value, step);
    value = holds ? (value as Record<string, unknown>)[step] : undefined;
  }
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean' ? value : undefined;
}

/** The comparisons that made a true rule true. */
export function evidenceFor(rule: Rule, node: Candidate, negated = false): string[] {
  if (judge(rule, node, negated) !== true) return [];
  if (rule.op === 'compare') return [negated ? `not ${rule.text}` : rule.text];
  if (rule.op === 'not') return evidenceFor(rule.rule, node, !negated);
  return rule.rules.flatMap((part) => evidenceFor(part, node, negated));
}

export function comparisonsIn(rule: Rule): Comparison[] {
  if (rule.op === 'compare') return [rule];
  return rule.op === 'not' ? comparisonsIn(rule.rule) : rule.rules.flatMap(comparisonsIn);
}

export function readsName(rule: Rule): boolean {
  return comparisonsIn(rule).some(({ source }) => source === 'name');
}

/** A rule as a sentence, such as `name like "web*" and facts.os.family = "Debian"`. */
export function describeRule(rule: Rule): string {
  if (rule.op === 'compare') return rule.text;
  const inner = (part: Rule): string => ('rules' in part ? `(${describeRule(part)})` : describeRule(part));
  return rule.op === 'not' ? `not ${inner(rule.rule)}` : rule.rules.map(inner).join(` ${rule.op} `) || 'no name';
}
