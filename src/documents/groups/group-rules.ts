import { LRUCache } from 'lru-cache';
import type { GroupRule } from './group-set.js';
import { type Candidate, type Comparison, comparisonsIn, judge, readsName, type Source, seenBy } from './rule.js';
import { RuleIndex } from './rule-index.js';

const MAX_REMEMBERED_BYTES = 2 * 1024 * 1024;

/** A group that a node may be in, with the sources that would tell. */
export interface Undecided extends GroupRule {
  readonly wants: Source | 'both';
}

export interface Judged {
  readonly matched: readonly GroupRule[];
  readonly undecided: readonly Undecided[];
}

/** Runs every group's rule on a node, for about the price of the few that match. */
export class GroupRules {
  readonly items: readonly GroupRule[];
  readonly #onNames: RuleIndex<GroupRule>;
  /** Rules that read no name fare alike on all nodes that show the same at the few paths that they do read. */
  readonly #onSources: readonly GroupRule[];
  readonly #paths: readonly Comparison[];
  readonly #bySeen = new LRUCache<string, Judged>({ maxSize: MAX_REMEMBERED_BYTES, sizeCalculation: sizeOf });
  /** A node is judged again each time that a source has been asked about it. */
  #last: { readonly name: string; readonly byName: Judged } | undefined;

  constructor(items: readonly GroupRule[]) {
    this.items = items;
    this.#onNames = new RuleIndex(items.filter(({ rule }) => readsName(rule)));
    this.#onSources = items.filter(({ rule }) => !readsName(rule));
    const comparisons = this.#onSources.flatMap(({ rule }) => comparisonsIn(rule));
    this.#paths = [...new Map(comparisons.map((one) => [JSON.stringify([one.source, one.path]), one])).values()];
  }

  judge(node: Candidate): Judged {
    const { name } = node;
    if (this.#last?.name !== name) this.#last = { name, byName: judgeEach(this.#onNames.candidates(name), { name }) };
    const { byName } = this.#last;
    if (byName.undecided.length + this.#onSources.length === 0) return byName;
    const [bySources, byBoth] = [this.#judgeBySources(node), judgeEach(byName.undecided, node)];
    return {
      matched: bySources.matched.concat(byName.matched, byBoth.matched),
      undecided: bySources.undecided.concat(byBoth.undecided),
    };
  }

  #judgeBySources(node: Candidate): Judged {
    const seen = JSON.stringify(this.#paths.map((comparison) => seenBy(comparison, node)));
    const known = this.#bySeen.get(seen);
    if (known) return known;
    const judged = judgeEach(this.#onSources, node);
    this.#bySeen.set(seen, judged);
    return judged;
  }
}

function judgeEach(rules: readonly GroupRule[], node: Candidate): Judged {
  const matched: GroupRule[] = [];
  const undecided: Undecided[] = [];
  for (const item of rules) {
    const verdict = judge(item.rule, node);
    if (verdict === true) matched.push(item);
    else if (verdict !== false) undecided.push({ group: item.group, rule: item.rule, wants: verdict });
  }
  return { matched, undecided };
}

function sizeOf({ matched, undecided }: Judged, seen: string): number {
  return 256 + 2 * seen.length + 8 * matched.length + 64 * undecided.length;
}
