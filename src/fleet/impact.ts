import { type Fleet, NOTHING } from '../classifier/classifier.js';
import { differences } from '../documents/groups/difference.js';
import type { Resolution } from '../documents/groups/resolve.js';
import type { Change } from '../documents/groups/shapes.js';
import type { Impact } from './shapes.js';

type Affected = Impact['hosts'][number];

export type Verdict = 'stays' | 'changes' | 'fails' | 'uncertain';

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
  #uncertain = 0;

  constructor(unknownNode: Fleet['unknownNode'], limit: number) {
    this.#unknownNode = unknownNode;
    this.#limit = limit;
  }

  /** False when the node's answer stays as it is. */
  add(certname: string, today: Resolution, then: Resolution): boolean {
    if (isUncertain(today, then)) return this.countUnlessShown('uncertain');
    return this.#note(certname, this.#compare(today, then));
  }

  /** Like `add`, for a node whose own host is part of the change: it is meant to work, or else meant to be gone. */
  addWritten(certname: string, today: Resolution, then: Resolution): boolean {
    if (isUncertain(today, then)) return this.countUnlessShown('uncertain');
    const found = this.#compare(today, then);
    return this.#note(
      certname,
      found && { ...found, fails: (!today.problem || isUnknown(today)) && then.problem !== undefined },
    );
  }

  /** Counts a node whose answer may change, depending on what could not be asked. */
  addUncertain(): void {
    this.#uncertain++;
  }

  /** `counts` picks the changes that count. */
  judge(today: Resolution, then: Resolution, counts?: (change: Change) => boolean): Verdict {
    if (isUncertain(today, then)) return 'uncertain';
    const found = this.#compare(today, then, counts);
    return found ? (found.fails ? 'fails' : 'changes') : 'stays';
  }

  /** Does all that `add` would, unless the node would be shown. It then does nothing, and returns false. */
  countUnlessShown(verdict: Verdict): boolean {
    if (verdict === 'uncertain') this.addUncertain();
    if (verdict === 'stays' || verdict === 'uncertain') return true;
    if (this.#hasRoomFor(verdict === 'fails')) return false;
    this.#count(verdict === 'fails');
    return true;
  }

  result(): Impact {
    const byName = (one: Affected, other: Affected): number => (one.certname < other.certname ? -1 : 1);
    const hosts = [...this.#failing.sort(byName), ...this.#others.sort(byName)].slice(0, this.#limit);
    return { ...this.#counts, ...(this.#uncertain > 0 && { uncertain: this.#uncertain }), hosts };
  }

  #note(certname: string, found: Difference | undefined): boolean {
    if (!found) return false;
    const { before, after, changes, fails } = found;
    this.#count(fails);
    const affected = { certname, before: before.outcome, after: after.outcome, reason: after.problem?.reason, changes };
    if (this.#hasRoomFor(fails)) (fails ? this.#failing : this.#others).push(affected);
    return true;
  }

  #compare(today: Resolution, then: Resolution, counts = (_change: Change): boolean => true): Difference | undefined {
    const [before, after] = [this.#served(today), this.#served(then)];
    const changes = after.classification ? differences(before.classification ?? NOTHING, after.classification) : [];
    if (before.outcome === after.outcome && !changes.some(counts)) return undefined;
    const works = before.outcome === 'classified' || isUnknown(before);
    return { before, after, changes, fails: works && after.outcome !== 'classified' };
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

function isUnknown({ problem }: Resolution): boolean {
  return problem?.kind === 'facts-unknown';
}

/** Without a node's facts, only a change that fails it whatever they are can be told. */
function isUncertain(today: Resolution, then: Resolution): boolean {
  return isUnknown(then) || (isUnknown(today) && then.outcome === 'classified') || [today, then].every(isUndecided);
}

function isUndecided({ problem }: Resolution): boolean {
  return problem?.kind === 'source' && problem.findings.some(({ path }) => path === 'match');
}
