import { type Resolution, resolve, type StoredHost } from '../documents/groups/resolve.js';
import type { Selection } from '../documents/groups/selection.js';
import type { Verdict } from './impact.js';

const MAX_KEPT_CHARACTERS = 2 * 1024 * 1024;

type Judge = (today: Resolution, then: Resolution) => Verdict;

export type Selections = readonly [today: Selection, then: Selection];

/** Hosts with one outline that are in the same groups fare alike under a change to groups, so one is merged for all. */
export class Verdicts {
  readonly #judge: Judge;
  /** By outline, and then by the groups before and after. */
  readonly #known = new Map<string, Map<string, Verdict>>();
  #characters = 0;

  constructor(judge: Judge) {
    this.#judge = judge;
  }

  of(host: StoredHost | undefined, outline: string | undefined, selections: Selections): Verdict {
    const judge = (): Verdict => this.#judge(resolve(host, selections[0]), resolve(host, selections[1]));
    const isPlain = selections.every(({ missing, undecided }) => missing.length + undecided.length === 0);
    if (outline === undefined || !isPlain) return judge();
    const groups = selections.map((selection) => selection.groups.map(({ rank }) => rank).join()).join(' ');
    const alike = this.#known.get(outline);
    const known = alike?.get(groups);
    if (known) return known;
    const verdict = judge();
    this.#characters += groups.length + (alike ? 0 : outline.length);
    if (this.#characters <= MAX_KEPT_CHARACTERS) this.#known.set(outline, (alike ?? new Map()).set(groups, verdict));
    return verdict;
  }
}
