/** What lists show of a host. */
export interface Summary {
  readonly environment?: string | undefined;
  readonly classes: readonly string[];
  /** Every group that it is known to be in. */
  readonly groups: readonly string[];
  /** The groups that its own document names. Absent with no host key. */
  readonly listed?: readonly string[] | undefined;
}

/** What a summary takes from one version of a group. All its members share one such object. */
export interface GroupSummary {
  readonly name: string;
  readonly classes: readonly string[];
}

/** The summary of a host in groups. Nearly every host has a combination of its own, so the lists are made when asked for. */
export class GroupedSummary implements Summary {
  /** As it would be with no groups, but for the environment. Hosts that are alike share it. */
  readonly #own: Summary;
  readonly #groups: readonly GroupSummary[];

  constructor(own: Summary, groups: readonly GroupSummary[]) {
    this.#own = own;
    this.#groups = groups;
  }

  get environment(): string | undefined {
    return this.#own.environment;
  }

  get listed(): readonly string[] | undefined {
    return this.#own.listed;
  }

  get groups(): readonly string[] {
    return this.#groups.map(({ name }) => name);
  }

  get classes(): readonly string[] {
    const classes = new Set<string>();
    for (const part of [...this.#groups, this.#own]) for (const name of part.classes) classes.add(name);
    return [...classes];
  }

  isOf(groups: readonly GroupSummary[]): boolean {
    return groups.length === this.#groups.length && groups.every((group, at) => group === this.#groups[at]);
  }
}
