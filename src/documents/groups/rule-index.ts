import { comparisonsIn, type Rule } from './rule.js';

const MANY_NEEDLES = 100;
const SHORT_NEEDLE = 8;

interface Branch<Item> {
  readonly next: Map<number, Branch<Item>>;
  readonly items: Item[];
}

/**
 * Finds the rules that could match a name without running them. Each is filed under its rarest texts, one of which
 * any name that it matches must contain.
 */
export class RuleIndex<Item extends { readonly rule: Rule }> {
  readonly items: readonly Item[];
  readonly #root: Branch<Item> = { next: new Map(), items: [] };
  readonly #uses = new Map<string, number>();

  constructor(items: readonly Item[]) {
    this.items = items;
    for (const { literals } of items.flatMap(({ rule }) => comparisonsIn(rule))) {
      for (const literal of literals) this.#uses.set(literal, (this.#uses.get(literal) ?? 0) + 1);
    }
    for (const item of items) {
      const needles = this.#needles(item.rule) ?? [''];
      // A rule that pins thousands of names is filed under their beginnings, which they mostly share.
      const filed = needles.length > MANY_NEEDLES ? needles.map((needle) => needle.slice(0, SHORT_NEEDLE)) : needles;
      for (const needle of new Set(filed)) this.#file(needle, item);
    }
  }

  /** Every item whose rule matches the name, and some others. */
  candidates(name: string): readonly Item[] {
    const always = this.#root.items;
    const found = new Set<Item>();
    for (let start = 0; start < name.length; start++) {
      let branch = this.#root.next.get(name.charCodeAt(start));
      for (let at = start + 1; branch; branch = branch.next.get(name.charCodeAt(at++))) {
        for (const item of branch.items) found.add(item);
      }
    }
    return found.size === 0 ? always : [...always, ...found];
  }

  #file(needle: string, item: Item): void {
    let branch = this.#root;
    for (let at = 0; at < needle.length; at++) {
      const next: Branch<Item> = branch.next.get(needle.charCodeAt(at)) ?? { next: new Map(), items: [] };
      branch.next.set(needle.charCodeAt(at), next);
      branch = next;
    }
    branch.items.push(item);
  }

  /** Undefined when any name could match. */
  #needles(rule: Rule): string[] | undefined {
    if (rule.op === 'not') return undefined;
    if (rule.op === 'compare') return this.#rarest(rule.literals.map((literal) => [literal]));
    const parts = rule.rules.map((part) => this.#needles(part));
    const known = parts.filter((part) => part !== undefined);
    if (rule.op === 'and') return this.#rarest(known);
    return known.length === parts.length ? known.flat() : undefined;
  }

  /** A text that many rules share, or a very short one, is likely to be in many names. */
  #rarest(choices: string[][]): string[] | undefined {
    const cost = (needles: string[]): number =>
      needles.reduce((sum, needle) => sum + (this.#uses.get(needle) ?? 0) / Math.min(needle.length, 6) ** 2, 0);
    return choices.sort((one, other) => cost(one) - cost(other))[0];
  }
}
