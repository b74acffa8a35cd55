import { LRUCache } from 'lru-cache';
import type { GroupSet } from '../../documents/groups/group-set.js';
import { comparisonsIn, type Source, scalarAt } from '../../documents/groups/rule.js';

/** A path that only a dry run has read is kept for long enough that every node has run, and the dry run can be repeated. */
const TRIED = { max: 200, maxSize: 32 * 1024, ttl: 24 * 3_600_000 };

type Path = readonly string[];
type Tree = { [step: string]: Tree | string | number | boolean };

/**
 * The paths into one source that rules read. Each time that some are added, the generation rises, so one number
 * tells which paths were looked for in what a node sent.
 */
export class WantedPaths {
  readonly #source: Source;
  readonly #stored: () => GroupSet;
  readonly #tried = new LRUCache<string, Path>({ ...TRIED, sizeCalculation: (_path, key) => key.length });
  #paths = new Map<string, { readonly path: Path; readonly since: number }>();
  #setId: symbol | undefined;
  #generation = 0;

  constructor(source: Source, stored: () => GroupSet) {
    this.#source = source;
    this.#stored = stored;
  }

  get generation(): number {
    this.#follow();
    return this.#generation;
  }

  /** Also wants what a set of groups that is not stored would read. */
  add(set: GroupSet): void {
    const stored = this.#pathsOf(this.#stored());
    for (const [key, path] of this.#pathsOf(set)) if (!stored.has(key)) this.#tried.set(key, path);
    this.#setId = undefined;
  }

  /** Whether a path was looked for in what was sent in a generation. */
  has(path: Path, generation: number): boolean {
    this.#follow();
    return (this.#paths.get(keyOf(path))?.since ?? Number.POSITIVE_INFINITY) <= generation;
  }

  /** The values at the wanted paths, and nothing else. */
  pick(data: object): object {
    this.#follow();
    const picked: Tree = Object.create(null);
    for (const { path } of this.#paths.values()) {
      const value = scalarAt(data, path);
      if (value === undefined) continue;
      let branch = picked;
      for (const [at, step] of path.entries()) {
        branch[step] ??= at === path.length - 1 ? value : Object.create(null);
        branch = branch[step] as Tree;
      }
    }
    return picked;
  }

  #follow(): void {
    const set = this.#stored();
    if (set.id === this.#setId) return;
    this.#setId = set.id;
    const wanted = [...this.#pathsOf(set), ...this.#tried];
    if (wanted.some(([key]) => !this.#paths.has(key))) this.#generation++;
    this.#paths = new Map(
      wanted.map(([key, path]) => [key, this.#paths.get(key) ?? { path, since: this.#generation }]),
    );
  }

  #pathsOf({ groups }: GroupSet): Map<string, Path> {
    const comparisons = groups.flatMap(({ document: { rule } }) =>
      typeof rule === 'object' ? comparisonsIn(rule) : [],
    );
    return new Map(comparisons.filter(({ source }) => source === this.#source).map(({ path }) => [keyOf(path), path]));
  }
}

function keyOf(path: Path): string {
  return JSON.stringify(path);
}
