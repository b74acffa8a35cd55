import { pause } from '../../base/async/pause.js';
import { Failure } from '../../base/failure.js';
import type { Puppetserver } from '../../certificates/ca/puppetserver.js';
import { enforcedEnvironment } from '../../documents/environment.js';
import type { Layer } from '../../documents/groups/merge.js';
import { place } from '../../documents/groups/problem.js';
import type { PlacedFinding } from '../../documents/groups/shapes.js';
import type { Classification, Finding, LineFinder } from '../../documents/types.js';
import { unknownClasses, unknownDataKeys, unknownEnvironment } from './compare.js';
import { type ClassListing, fetchClasses, fetchEnvironments } from './listings.js';

/** Listing an environment ties up one of puppetserver's workers. */
const MAX_ENVIRONMENTS_TRIED = 10;
const MAX_KEPT = 100;

export interface Timings {
  /** How long a listing, or the failure to get it, is reused. */
  readonly keepMs: number;
  /** A name is called unknown only by a listing younger than this, since its code may just have been deployed. */
  readonly recheckMs: number;
  /** How long one check waits. The listing still arrives, for the next check. */
  readonly waitMs: number;
}

export interface CodeReport {
  readonly warnings: PlacedFinding[];
  /** Why the check could not be made. */
  readonly notes: string[];
}

interface Kept<Listing> {
  readonly listing: Promise<Listing>;
  /** Infinite until it arrives. */
  arrivedAt: number;
}

/** Checks a classification against the code that puppetserver has. It only reports: it never fails. */
export class CodeChecker {
  readonly #server: Puppetserver;
  readonly #timings: Timings;
  readonly #environments = new Map<string, Kept<string[]>>();
  readonly #classes = new Map<string, Kept<ClassListing>>();

  constructor(server: Puppetserver, timings: Timings) {
    this.#server = server;
    this.#timings = timings;
  }

  async check(subject: Layer, classification: Classification): Promise<CodeReport> {
    const { keepMs, recheckMs, waitMs } = this.#timings;
    const compare = async (): Promise<Finding[]> => {
      const began = performance.now();
      const findings = await this.#compare(classification, subject.lineOf, began - keepMs);
      return findings.length === 0 ? [] : this.#compare(classification, subject.lineOf, began - recheckMs);
    };
    const done = new AbortController();
    try {
      const findings = await Promise.race([compare(), pause(waitMs, done.signal)]);
      if (findings) return { warnings: place(subject, findings), notes: [] };
      return unchecked(`puppetserver at ${this.#server.address.url} took more than ${waitMs / 1000} s`);
    } catch (error) {
      if (error instanceof Failure) return unchecked(error.message);
      throw error;
    } finally {
      done.abort();
    }
  }

  async #compare(classification: Classification, lineOf: LineFinder, since: number): Promise<Finding[]> {
    const environment = enforcedEnvironment(classification);
    const namesClasses = classification.classes.size > 0 || classification.data !== undefined;
    if (environment === undefined && !namesClasses) return [];
    const environments = await reuse(this.#environments, '', since, () => fetchEnvironments(this.#server));
    if (environment !== undefined && !environments.includes(environment)) {
      return [unknownEnvironment(environment, environments, lineOf)];
    }
    // With no environment the agent chooses, so a name is unknown only if no environment has it.
    const others = environments.filter((name) => name !== 'production');
    const all = others.length < environments.length ? ['production', ...others] : others;
    const tried = environment === undefined ? all.slice(0, MAX_ENVIRONMENTS_TRIED) : [environment];
    const where = `the environment${tried.length > 1 ? 's' : ''} ${tried.join(', ')}`;
    const listings: ClassListing[] = [];
    for (const name of namesClasses ? tried : []) {
      listings.push(await reuse(this.#classes, name, since, () => fetchClasses(this.#server, name)));
      const findings = [unknownClasses, unknownDataKeys].flatMap((find) =>
        find(classification, listings, where, lineOf),
      );
      if (findings.length === 0 || listings.length === tried.length) return findings;
    }
    return [];
  }
}

function unchecked(cause: string): CodeReport {
  return { warnings: [], notes: [`not checked against Puppet's code: ${cause}`] };
}

function reuse<T>(kept: Map<string, Kept<T>>, key: string, since: number, fetch: () => Promise<T>): Promise<T> {
  const known = kept.get(key);
  if (known && known.arrivedAt >= since) return known.listing;
  if (kept.size >= MAX_KEPT) kept.clear();
  const listing = fetch().finally(() => {
    entry.arrivedAt = performance.now();
  });
  const entry = { listing, arrivedAt: Number.POSITIVE_INFINITY };
  kept.set(key, entry);
  return listing;
}
