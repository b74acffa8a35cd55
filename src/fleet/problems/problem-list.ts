import { eachInSlices } from '../../base/async/slices.js';
import { DEFAULT_PAGE } from '../lists.js';
import { type ActionName, actionsFor } from './actions.js';
import { KIND_NAMES, KINDS, type Kind } from './kinds.js';
import type { Counts, ProblemQuery, ProblemRow } from './shapes.js';

export type Details = Pick<ProblemRow, 'subject' | 'name' | 'summary' | 'affected' | 'certificate'> & {
  readonly findings?: ProblemRow['findings'];
  readonly actions: readonly ActionName[];
  /** Of the certificate that a removal would take. */
  readonly fingerprint?: string | undefined;
};

/** Problems by kind, in the order of adding. Only those on the page asked for are ever described. */
export class ProblemList {
  readonly #byKind = new Map(KIND_NAMES.map((kind) => [kind, [] as (() => Details)[]]));

  add(kind: Kind, describe: () => Details): void {
    this.#byKind.get(kind)?.push(describe);
  }

  counts(unchecked: readonly Kind[]): Counts {
    const checked = [...this.#byKind].filter(([kind]) => !unchecked.includes(kind));
    return Object.fromEntries(checked.map(([kind, entries]) => [kind, entries.length]));
  }

  async page(query: ProblemQuery): Promise<{ total: number; problems: ProblemRow[] }> {
    const { offset = 0, limit = DEFAULT_PAGE } = query;
    const problems: ProblemRow[] = [];
    let total = 0;
    for (const [kind, entries] of this.#byKind) {
      if (query.kind !== undefined && query.kind !== kind) continue;
      const from = Math.max(0, offset - total);
      await eachInSlices(entries.slice(from, from + limit - problems.length), (describe) => {
        const { findings = [], actions, fingerprint, ...details } = describe();
        const { severity } = KINDS[kind];
        problems.push({
          kind,
          severity,
          ...details,
          findings,
          actions: actionsFor(details.name, actions, fingerprint),
        });
      });
      total += entries.length;
    }
    return { total, problems };
  }
}
