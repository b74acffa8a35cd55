import { type Fleet, NOTHING } from '../classifier/classifier.js';
import { differences } from '../documents/groups/difference.js';
import type { Resolution } from '../documents/groups/resolve.js';
import type { Change } from '../documents/groups/shapes.js';
import type { Impact } from './shapes.js';

type Affected = Impact['hosts'][number];

interface Difference {
  readonly before: Resolution;
  readonly after: Resolution;
  readonly changes: Change[];
  readonly fails: boolean;
}

/** Gathers the nodes whose answers differ, keeping only as many as will be shown. */
export class ImpactTally {
  readonly #unknownNode: Fleet['unknownNode'];
  readonly #limit: number;
  readonly #failing: Affected[] = [];
  readonly #others: Affected[] = [];
  readonly #counts = { changed: 0, failing: 0 };

  constructor(unknownNode: Fleet['unknownNode'], limit: number) {
    this.#unknownNode = unknownNode;
    this.#limit = limit;
  }

  add(certname: string, today: Resolution, then: Resolution): void {
    const found = this.#compare(today, then);
    if (!found) return;
    const { before, after, changes, fails } = found;
    this.#count(fails);
    if (!this.#hasRoomFor(fails)) return;
    const affected = { certname, before: before.outcome, after: after.outcome, reason: after.problem?.reason, changes };
    (fails ? this.#failing : this.#others).push(affected);
  }

  /** Does all that `add` would, unless the node would be shown. It then does nothing, and returns false. */
  countUnlessShown(today: Resolution, then: Resolution): boolean {
    const found = this.#compare(today, then);
    if (found && this.#hasRoomFor(found.fails)) return false;
    if (found) this.#count(found.fails);
    return true;
  }

  result(): Impact {
    const byName = (one: Affected, other: Affected): number => (one.certname < other.certname ? -1 : 1);
    const hosts = [...this.#failing.sort(byName), ...this.#others.sort(byName)].slice(0, this.#limit);
    return { ...this.#counts, hosts };
  }

  #compare(today: Resolution, then: Resolution): Difference | undefined {
    const [before, after] = [this.#served(today), this.#served(then)];
    const changes = after.classification ? differences(before.classification ?? NOTHING, after.classification) : [];
    if (before.outcome === after.outcome && changes.length === 0) return undefined;
    return { before, after, changes, fails: before.outcome === 'classified' && after.outcome !== 'classified' };
  }

  #count(fails: boolean): void {
    this.#counts.changed++;
    if (fails) this.#counts.failing++;
  }

  #hasRoomFor(fails: boolean): boolean {
    return (fails ? this.#failing : this.#others).length < this.#limit;
  }

  #served(resolution: Resolution): Resolution {
    const empty = resolution.outcome === 'unknown' && this.#unknownNode === 'empty';
    return empty ? { outcome: 'classified', classification: NOTHING } : resolution;
  }
}
