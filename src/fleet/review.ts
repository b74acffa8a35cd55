import { Failure } from '../base/failure.js';
import { explainFor, type Fleet, selectFor } from '../classifier/classifier.js';
import { orElse } from '../classifier/sources/sources.js';
import { needsTerminus, TERMINUS_ONLY_FIX, TRUSTED_FIX } from '../classifier/sources/trusted.js';
import type { Group } from '../documents/groups/group-set.js';
import { merge } from '../documents/groups/merge.js';
import { place } from '../documents/groups/problem.js';
import { listedBy, missingGroupsOf, resolve } from '../documents/groups/resolve.js';
import { comparisonsIn, NOT_YET, type Source } from '../documents/groups/rule.js';
import type { PlacedFinding } from '../documents/groups/shapes.js';
import type { CachedEntry, DocumentFolder } from '../store/mirror/documents.js';
import { PreviewAudience } from './audience.js';
import type { ChangesPreview } from './changes-preview.js';
import type { CodeChecker } from './code-check/code-checker.js';
import { impactOf } from './group-impact.js';
import { ImpactTally } from './impact.js';
import { DEFAULT_PAGE, type Reader } from './lists.js';
import { populationOf } from './population.js';
import { type DocumentChange, KEYLESS_NOTE, linkErrors, reviewChanges } from './review-changes.js';
import type { Preview } from './shapes.js';

/** A change to one document. */
export interface Proposal {
  readonly folder: DocumentFolder;
  /** In lower case. */
  readonly name: string;
  readonly current: CachedEntry | undefined;
  /** Undefined to delete. */
  readonly bytes: Buffer | undefined;
}

export interface ReviewOptions {
  /** Whom to show the impact to. Without one it is not worked out. */
  readonly reader?: Reader | undefined;
  readonly limit?: number | undefined;
  /** Told of the stored groups that the document pulls in, for the audit log. */
  readonly onGroups?: (names: readonly string[]) => void;
}

/** Checks a change without making it, against the mirror as it stands. Writes, dry runs and previews share it. */
export class Reviewer {
  readonly #fleet: Fleet;
  readonly #code: CodeChecker | undefined;

  constructor(fleet: Fleet, code: CodeChecker | undefined) {
    this.#fleet = fleet;
    this.#code = code;
  }

  review(proposal: Proposal, options: ReviewOptions): Promise<Preview> {
    return proposal.folder === 'host' ? this.#reviewHost(proposal, options) : this.#reviewGroup(proposal, options);
  }

  /** Checks many changes as one, against the store as it is now. A limited reader may send only its own hosts. */
  async reviewTogether(
    changes: readonly DocumentChange[],
    reader: Reader,
    { limit = DEFAULT_PAGE, onGroups }: Omit<ReviewOptions, 'reader'> = {},
  ): Promise<ChangesPreview> {
    const fleet = this.#fleet;
    const hidden = changes.find(({ folder, name }) =>
      folder === 'host' ? !reader.may('read', name) : !reader.mayAll('read'),
    );
    if (hidden) {
      const cause = `this caller may not read ${hidden.folder}/${hidden.name}`;
      throw new Failure('forbidden', `${cause}; use a credential that may read every name`);
    }
    await Promise.all([fleet.documents.sync('host'), fleet.documents.sync('group')]);
    const audience = await PreviewAudience.of(fleet, reader, limit);
    const checks = {
      onGroups,
      code: this.#code,
      warnOfGroup: (group: Group): PlacedFinding[] => this.#sourceWarnings(group),
    };
    return reviewChanges(populationOf(fleet), changes, audience, checks);
  }

  async #reviewHost({ name, current, bytes }: Proposal, options: ReviewOptions): Promise<Preview> {
    const { reader, limit = DEFAULT_PAGE } = options;
    const fleet = this.#fleet;
    const set = fleet.view.groups();
    const host = bytes && fleet.view.host({ name: current?.name ?? name, bytes });
    const own = { name, warnings: host ? place(host, host.warnings) : [], notes: [] };
    if (host?.outcome === 'invalid') return { ...own, errors: place(host, host.errors) };
    if (!host && !reader) return { ...own, errors: [] };
    // Only a dry run waits for the CA: a write must not depend on it.
    const recall = orElse(fleet.sources.remembered(name), NOT_YET);
    const known = reader ? undefined : fleet.sources.selectNow(set, { name }, listedBy(host), recall);
    const selection = known ?? (await selectFor(fleet, set, name, host));
    if (host && selection.missing.length > 0) return { ...own, errors: missingGroupsOf(host, selection) };

    const then = resolve(host, selection);
    // A caller that may write the host could put it in any group, and read the answer.
    if (reader && !reader.may('write', name)) (await PreviewAudience.of(fleet, reader, limit)).check(selection);
    options.onGroups?.(selection.groups.map((group) => group.name));
    const code = host && then.classification && (await this.#code?.check(host, then.classification));
    const failing = then.outcome === 'invalid' ? then.problem.findings : [];
    const notes = then.outcome === 'unavailable' ? [then.problem.reason] : (code?.notes ?? []);
    const preview = { name, errors: [], warnings: [...own.warnings, ...failing, ...(code?.warnings ?? [])], notes };
    if (!reader) return preview;
    const today = current && fleet.view.host(current);
    const tally = new ImpactTally(fleet.unknownNode, limit);
    tally.add(name, resolve(today, await selectFor(fleet, set, name, today)), then);
    return { ...preview, explanation: explainFor(fleet, host, selection), impact: tally.result() };
  }

  async #reviewGroup({ name, current, bytes }: Proposal, options: ReviewOptions): Promise<Preview> {
    const { reader, limit = DEFAULT_PAGE } = options;
    const { view } = this.#fleet;
    const storedName = current?.name ?? name;
    const before = view.groups();
    const after = before.with(storedName, bytes && view.group({ name: storedName, bytes }));
    const group = bytes && after.get(name);
    const audience = reader && (await PreviewAudience.of(this.#fleet, reader, limit, name));
    // Findings and the code check can quote an ancestor, whether or not any node would change.
    const ancestors = group?.lineage.map((ancestor) => ancestor.name).filter((other) => other !== name) ?? [];
    audience?.checkGroups(ancestors);
    options.onGroups?.(ancestors);
    const warnings = group ? [...place(group, group.warnings), ...this.#sourceWarnings(group)] : [];
    const errors = group ? linkErrors([group], before, after) : [];
    if (errors.length > 0) return { name, errors, warnings, notes: [] };

    const inherited = group?.lineage.flatMap((ancestor) => ancestor.problem?.findings ?? []) ?? [];
    const environment = group && merge(group.lineage).classification.environment;
    const code = group && (await this.#code?.check(group, { ...group.document, environment }));
    const notes = [...(code?.notes ?? [])];
    const preview = { name, errors, warnings: [...warnings, ...inherited, ...(code?.warnings ?? [])], notes };
    if (!audience) return preview;
    if (before.enrolls || after.enrolls) notes.push(KEYLESS_NOTE);
    const change = { groups: new Set([name]), before, after };
    return { ...preview, impact: await impactOf(populationOf(this.#fleet), change, audience) };
  }

  /** Another service may have the source that this one lacks, so the write goes ahead. */
  #sourceWarnings(group: Group): PlacedFinding[] {
    const { rule } = group.document;
    const { facts, trusted, sent } = this.#fleet.sources;
    if (typeof rule !== 'object' || sent.inUse) return [];
    const pathsIn = (wanted: Source): (readonly string[])[] =>
      comparisonsIn(rule).flatMap(({ source, path }) => (source === wanted ? [path] : []));
    const trustedPaths = pathsIn('certificate');
    const faults = {
      facts: pathsIn('facts').length > 0 && (facts.fault() ?? facts.abandoned()),
      certificate: trustedPaths.some(needsTerminus)
        ? TERMINUS_ONLY_FIX
        : trustedPaths.length > 0 && !trusted.configured && TRUSTED_FIX,
    };
    const findings = Object.entries(faults).flatMap(([source, fix]) => {
      const message = `the rule reads a node's ${source}, which this service cannot, so the nodes that need it will fail`;
      return fix ? [{ message, mend: fix, path: 'match', line: group.lineOf(['match']) }] : [];
    });
    return place(group, findings);
  }
}
